import {
  type Completion,
  type CompletionSource,
  insertCompletionText,
} from '@codemirror/autocomplete';
import { syntaxTree } from '@codemirror/language';
import type { ChangeSpec } from '@codemirror/state';
import type { Api, Export, Member } from './api.ts';
import { Receivers } from './receiver.ts';

const UNCOMPLETED = /Comment|String|Definition$|^PropertyName$/;

/** After a dot, a type's members, or else the events' fields. Elsewhere, the package's exports. */
export function completeApi(api: Api, fieldNames: () => readonly string[]): CompletionSource {
  const exports = api.exports.map((one) => ({
    ...optionFor(one),
    apply: importing(one),
  }));
  return (context) => {
    const { state, pos, explicit } = context;
    const node = syntaxTree(state).resolveInner(pos, -1);
    const from = context.matchBefore(/\w*/)?.from ?? pos;
    if (node.parent?.name === 'MemberExpression' && /^(\??\.|PropertyName)$/.test(node.name)) {
      const members = new Receivers(api, state).membersOf(node.parent.firstChild);
      const unique = members.filter(
        ({ name }, at) => members.findIndex((one) => one.name === name) === at,
      );
      const isRecord = /^[a-z_]\w*$/.test(state.sliceDoc(node.parent.from, from - 1));
      const fields = isRecord ? fieldNames().map((label) => ({ label, type: 'property' })) : [];
      return {
        from,
        options: unique.length > 0 ? unique.map(optionFor) : fields,
        validFor: /^\w*$/,
      };
    }
    const isImport = node.parent?.name === 'ImportGroup';
    if ((UNCOMPLETED.test(node.name) && !isImport) || (from === pos && !explicit)) return null;
    return { from, options: isImport ? api.exports.map(optionFor) : exports, validFor: /^\w*$/ };
  };
}

function optionFor({ name, parameters, doc }: Member): Completion {
  return { label: name, detail: parameters, info: doc };
}

function importing({ name, isType, module = 'millrace' }: Export): Completion['apply'] {
  return (view, _completion, from, to) => {
    view.dispatch(insertCompletionText(view.state, name, from, to));
    view.dispatch({
      changes: importOf(isType ? `type ${name}` : name, module, view.state.doc.toString()),
    });
  };
}

function importOf(specifier: string, module: string, code: string): ChangeSpec {
  const found = new RegExp(`(import\\s*\\{)(\\s*)([^}]*)\\}\\s*from\\s*['"]${module}['"]`).exec(
    code,
  );
  if (!found) return { from: 0, insert: `import { ${specifier} } from '${module}';\n` };
  const [, opening, space, names] = found;
  if (names.split(/[\s,]+/).includes(specifier.replace('type ', ''))) return [];
  return { from: found.index + opening.length, insert: `${space}${specifier},` };
}
