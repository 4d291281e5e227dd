// Guesses the type of an expression by following calls and variables. It is no type checker, but a
// stream's methods are enough to follow a job from `env` to its end.

import { syntaxTree } from '@codemirror/language';
import type { EditorState } from '@codemirror/state';
import type { Api, Member } from './api.ts';

type SyntaxNode = ReturnType<typeof syntaxTree>['topNode'];

/** For parameters with no annotation. */
const BY_CONVENTION = new Map([
  ['env', ['StreamExecutionEnvironment']],
  ['out', ['Collector']],
  ['ctx', ['OnTimerContext', 'KeyedBroadcastContext']],
]);
/** Stops at a variable that is defined by itself. */
const MOST_DEPTH = 100;

export class Receivers {
  readonly #api: Api;
  readonly #state: EditorState;

  constructor(api: Api, state: EditorState) {
    this.#api = api;
    this.#state = state;
  }

  /** What may follow this expression and a dot. */
  membersOf(node: SyntaxNode | null | undefined, depth = 0): readonly Member[] {
    if (!node || depth > MOST_DEPTH) return [];
    switch (node.name) {
      case 'VariableName':
        return this.#ofVariable(node, depth + 1);
      case 'this':
        return this.#ofType(
          this.#textOf(enclosing(node, 'ClassBody')?.parent?.getChild('VariableName')),
        );
      case 'NewExpression':
        return this.#ofType(/^new (\w+)/.exec(this.#textOf(node))?.[1]);
      case 'CallExpression':
      case 'InstantiationExpression':
        return this.membersOf(node.firstChild, depth + 1);
      case 'MemberExpression':
        return this.#ofMember(node, depth + 1);
      default:
        return [];
    }
  }

  #ofMember(node: SyntaxNode, depth: number): readonly Member[] {
    const name = this.#textOf(node.lastChild);
    const members = this.membersOf(node.firstChild, depth);
    const gives = members.find((member) => member.name === name)?.gives;
    if (gives) return gives === 'this' ? members : this.#ofType(gives);
    const isField = (found: SyntaxNode): boolean => found.parent?.name === 'PropertyDeclaration';
    return node.firstChild?.name === 'this' ? this.#ofDefinition(name, isField, depth) : [];
  }

  #ofVariable(node: SyntaxNode, depth: number): readonly Member[] {
    const name = this.#textOf(node);
    const gives = this.#api.exports.find((one) => one.name === name)?.gives;
    const statics = gives ? this.#ofType(gives) : this.#ofType(name, true);
    const isEarlier = (found: SyntaxNode): boolean =>
      found.name === 'VariableDefinition' && found.to < node.from;
    const members = statics.length > 0 ? statics : this.#ofDefinition(name, isEarlier, depth);
    return members.length > 0
      ? members
      : (BY_CONVENTION.get(name) ?? []).flatMap((type) => this.#ofType(type));
  }

  /** By the annotation or the value of the last definition of that name that fits. */
  #ofDefinition(
    name: string,
    fits: (found: SyntaxNode) => boolean,
    depth: number,
  ): readonly Member[] {
    let found: SyntaxNode | undefined;
    syntaxTree(this.#state).iterate({
      enter: ({ name: kind, node }) => {
        if (kind.endsWith('Definition') && this.#textOf(node) === name && fits(node)) found = node;
      },
    });
    let next = found?.nextSibling;
    while (next && /^(LogicOp|Optional)$/.test(next.name)) next = next.nextSibling;
    if (next?.name === 'TypeAnnotation') return this.#ofType(/\w+/.exec(this.#textOf(next))?.[0]);
    return next?.name === 'Equals' ? this.membersOf(next.nextSibling, depth) : [];
  }

  #ofType(name = '', isStatic = false): Member[] {
    if (!Object.hasOwn(this.#api.types, name)) return [];
    const { members, parents } = this.#api.types[name];
    const own = members.filter((member) => (member.isStatic ?? false) === isStatic);
    return [...own, ...parents.flatMap((parent) => this.#ofType(parent, isStatic))];
  }

  #textOf(node: SyntaxNode | null | undefined): string {
    return node ? this.#state.sliceDoc(node.from, node.to) : '';
  }
}

function enclosing(node: SyntaxNode | null, name: string): SyntaxNode | null {
  return !node || node.name === name ? node : enclosing(node.parent, name);
}
