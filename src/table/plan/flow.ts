import type { DataStream, KeyedStream } from '../../api/data-stream.ts';
import type { Read, StepSpec } from '../../graph/nodes.ts';
import { ARITHMETIC, type ScalarName } from '../expressions/scalars.ts';
import {
  asItself,
  columnsIn,
  type Item,
  literal,
  scalar,
  type Term,
  textOf,
} from '../expressions/term.ts';
import { isVectorisable } from '../expressions/vectorise.ts';
import { CalcOperator, type Pass } from '../operators/calc-operator.ts';
import { type Fields, KIND } from '../operators/changes.ts';

/** Null is for a field that is used as a number, and so must not be read as text for being a key too. */
type Role = Read[1] | null;

/** Each overrides those before it. */
const RANKS: readonly Role[] = [undefined, 'keys', null, 'measures'];
const ROLES: Partial<Record<ScalarName, Role>> = {
  key: 'keys',
  joinKey: 'keys',
  measure: 'measures',
};

/** A stream, and the filters and projections that are yet to be made its next step. */
export class Flow {
  readonly #stream: DataStream<Fields>;
  readonly #passes: readonly Pass[];
  readonly #isUpdating: boolean;

  constructor(stream: DataStream<Fields>, isUpdating: boolean, passes: readonly Pass[] = []) {
    this.#stream = stream;
    this.#isUpdating = isUpdating;
    this.#passes = passes;
  }

  with(...passes: Pass[]): Flow {
    return new Flow(this.#stream, this.#isUpdating, [...this.#passes, ...passes]);
  }

  /** With `dropped`, all other fields stay. A row's kind always does. */
  project(items: readonly Item[], dropped?: readonly string[]): Flow {
    return this.with({
      items: this.#isUpdating && !dropped ? [...items, asItself(KIND)] : items,
      dropped,
    });
  }

  /** Undefined `items` are all the fields. The key's column is named after its terms. */
  keyed(terms: readonly Term[], items: readonly Item[] | undefined): KeyedStream<Fields, unknown> {
    const key: Item = [
      keyColumnFor(
        terms,
        items?.map(([name]) => name),
      ),
      terms.length > 0 ? scalar('key', ...terms) : literal(0),
    ];
    return this.project([...(items ?? []), key], items ? undefined : [])
      .end()
      .keyBy(key[0]);
  }

  end(): DataStream<Fields> {
    const stream = this.#stream;
    return this.#passes.length > 0 ? stream.through(calcStep(this.#passes)) : stream;
  }
}

export function keyColumnFor(terms: readonly Term[], taken: readonly string[] = []): string {
  let name = `[${terms.map((term) => textOf(term)).join(', ')}]`;
  while (taken.includes(name)) name += "'";
  return name;
}

function calcStep(passes: readonly Pass[]): StepSpec {
  const termsOf = (pass: Pass): Term[] =>
    'condition' in pass
      ? [pass.condition]
      : 'items' in pass
        ? pass.items.map(([, term]) => term)
        : [];
  // No later pass sees the records themselves.
  const first = passes.findIndex((pass) => 'items' in pass);
  const early = first < 0 ? passes : passes.slice(0, first + 1);
  const isOpen = early.some((pass) => 'dropped' in pass && pass.dropped);
  const roles = rolesOf(passes);
  const conditions = passes.flatMap((pass) =>
    'condition' in pass ? textOf(pass.condition, true) : [],
  );
  const last = passes.findLast((pass) => 'items' in pass);
  const gives =
    last &&
    `gives ${[...(last.dropped ? ['*'] : []), ...last.items.map(([name]) => name)].join(', ')}`;
  return {
    kind: 'select',
    isStateless: true,
    words: [conditions.length > 0 && `keeps rows where ${conditions.join(' and ')}`, gives]
      .filter(Boolean)
      .join(', and '),
    inKernel: !isOpen && passes.flatMap(termsOf).every(isVectorisable),
    reads: isOpen
      ? undefined
      : columnsIn(early.flatMap(termsOf)).map((name): Read => [name, roles.get(name) ?? undefined]),
    passesRecords: first < 0,
    placement: 'with input',
    create: (context) => new CalcOperator(context, passes),
  };
}

/** What the records' fields are for, which tells a CSV reader to keep 1.1 and 1.10 apart, or to expect numbers. */
function rolesOf(passes: readonly Pass[]): Map<string, Role> {
  return passes.reduceRight((later, pass) => {
    const roles = 'items' in pass ? new Map<string, Role>() : later;
    const assign = (term: Term, role: Role): void => {
      if (term.kind === 'column' && RANKS.indexOf(role) > RANKS.indexOf(roles.get(term.name)))
        roles.set(term.name, role);
      if (term.kind !== 'scalar') return;
      const wanted = takesNumbers(term.name, term.args) ? null : ROLES[term.name];
      for (const arg of term.args) assign(arg, wanted);
    };
    if ('condition' in pass) assign(pass.condition, undefined);
    if ('items' in pass) for (const [name, term] of pass.items) assign(term, later.get(name));
    return roles;
  }, new Map<string, Role>());
}

/** Arithmetic, or a comparison with a number. */
function takesNumbers(name: ScalarName, args: readonly Term[]): boolean {
  const hasNumber = args.some((arg) => arg.kind === 'literal' && typeof arg.value === 'number');
  return name in ARITHMETIC || (name.startsWith('is') && hasNumber);
}
