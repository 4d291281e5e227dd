// Reads what completion needs from the package's declarations. The compiler lays them out regularly, one
// member to a line, so no parser is needed.

import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Api, ApiType, Member } from '../../web/playground/page/editor/api.ts';

const DECLARATION =
  /(\/\*\*(?:[^*]|\*(?!\/))*\*\/\n)?^(?:export )?(?:declare )?(?:abstract )?(class|interface|const|function|type) ([\w$]+)(.*(?:\n[ }].*)*)/gm;
const MEMBER =
  /( {4}\/\*\*(?:[^*]|\*(?!\/))*\*\/\n)?^ {4}((?:static |abstract |readonly |get )*)(\w+)\??([<(:].*(?:\n(?: {5}| {4}\}).*)*)/gm;
/** They only carry types. */
const PHANTOMS = ['constructor', 'types', 'keyType'];

export function readApi(folder: string): Api {
  const declared = new Map<string, Member>();
  const types = new Map<string, ApiType>();
  for (const path of globSync('**/*.d.ts', { cwd: folder }).sort()) {
    for (const [, doc, kind, name, rest] of readFileSync(join(folder, path), 'utf8').matchAll(
      DECLARATION,
    )) {
      if (!declared.has(name))
        declared.set(name, memberOf(name, kind === 'function' ? rest : '', doc));
      if (kind === 'function') continue;
      const { parents = [], members = [] } = types.get(name) ?? {};
      types.set(name, {
        parents: [...parents, ...parentsIn(kind, rest)],
        members: [...members, ...membersIn(rest, kind === 'const')],
      });
    }
  }
  const exports = [undefined, 'table'].flatMap((part) =>
    exportsOf(join(folder, part ?? '')).map((specifier) => {
      const name = specifier.replace('type ', '');
      const module = part && `millrace/${part}`;
      return { name, ...declared.get(name), isType: name !== specifier || undefined, module };
    }),
  );
  return {
    exports,
    types: reachableFrom(
      exports.flatMap(({ name, gives }) => [name, gives ?? name]),
      types,
    ),
  };
}

function exportsOf(folder: string): string[] {
  const lists = readFileSync(join(folder, 'index.d.ts'), 'utf8').matchAll(
    /^export (type )?\{(.*)\}/gm,
  );
  return [...lists].flatMap(([, type = '', names]) =>
    names.split(',').flatMap((name) => (name.trim() ? type + name.trim() : [])),
  );
}

function parentsIn(kind: string, rest: string): string[] {
  const heading = withoutBrackets(rest.split('\n')[0].replace(/\{$/, ''));
  const [, names = ''] =
    (kind === 'type' ? /^ = (\w+);/ : / extends ([\w, ]+?)( implements.*| *)$/).exec(heading) ?? [];
  return names.match(/\w+/g) ?? [];
}

function membersIn(body: string, areStatic: boolean): Member[] {
  const members = Array.from(body.matchAll(MEMBER), ([, doc, modifiers, name, rest]) => ({
    ...memberOf(name, rest, doc),
    isStatic: areStatic || modifiers.includes('static') || undefined,
  }));
  return members.filter(
    ({ name }, at) =>
      !PHANTOMS.includes(name) && members.findIndex((one) => one.name === name) === at,
  );
}

function memberOf(name: string, signature: string, comment = ''): Member {
  const plain = withoutBrackets(signature, '<>{}[]');
  const [, parameters, gives] =
    /^(?:\((.*)\))?: (\w+)/s.exec(plain) ?? /^\((.*)\)/s.exec(plain) ?? [];
  const names = withoutBrackets(parameters ?? '').match(/(?<=^|, )[.\w]+\??(?=:)/g) ?? [];
  const doc = comment
    .split('@')[0]
    .replace(/\/\*\*|\*\/|\n *\*(?!\/)|`/g, '')
    .trim();
  return {
    name,
    parameters: parameters === undefined ? undefined : `(${names.join(', ')})`,
    gives,
    doc: doc || undefined,
  };
}

/** `pairs` are the brackets whose contents go too. */
function withoutBrackets(text: string, pairs = '<>{}[]()'): string {
  let depth = 0;
  return [...text.replaceAll('=>', '→')]
    .filter((character) => {
      const at = pairs.indexOf(character);
      if (at >= 0) depth += at % 2 ? -1 : 1;
      return at < 0 && depth === 0;
    })
    .join('');
}

function reachableFrom(names: string[], types: ReadonlyMap<string, ApiType>): Api['types'] {
  const reached = new Set(names);
  for (const name of reached) {
    const { parents = [], members = [] } = types.get(name) ?? {};
    for (const other of [...parents, ...members.flatMap(({ gives }) => gives ?? [])])
      reached.add(other);
  }
  return Object.fromEntries(
    [...types].filter(
      ([name, { parents, members }]) => reached.has(name) && parents.length + members.length > 0,
    ),
  );
}
