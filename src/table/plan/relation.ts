// The logical plan: a query as a tree of relations, which knows nothing of how it was written or will run.

import type { DataStream } from '../../api/data-stream.ts';
import type { WindowAssigner } from '../../windowing/assigners.ts';
import type { AggregateTerm, Item, Term } from '../expressions/term.ts';
import type { Fields } from '../operators/changes.ts';

export type TimeKind = 'rowtime' | 'proctime';

/** What a relation's rows are like. */
export interface Shape {
  /** Undefined for an *open* table, which has whatever fields its records have. */
  readonly columns: readonly string[] | undefined;
  /** The columns that an open table is known not to have. */
  readonly dropped: readonly string[];
  /** The columns that stand for the time which travels with each row. */
  readonly times: ReadonlyMap<string, TimeKind>;
  /** Whether rows can be taken back. */
  readonly isUpdating: boolean;
}

export interface Scan extends Shape {
  readonly kind: 'scan';
  readonly stream: DataStream<Fields>;
  /** Whether the job has listed its columns. If not, one that a record lacks may be misspelt. */
  readonly isListed: boolean;
  /** The columns that are not fields of the records, but their times. */
  readonly stamps: readonly Item[];
}

export interface Filter extends Shape {
  readonly kind: 'filter';
  readonly input: Relation;
  /** Each sees only the rows that those before it have kept. */
  readonly conditions: readonly Term[];
}

/** If it is open, the input's other columns go on too, but for the dropped ones. */
export interface Project extends Shape {
  readonly kind: 'project';
  readonly input: Relation;
  readonly items: readonly Item[];
}

export interface GroupWindow {
  readonly assigner: WindowAssigner<unknown>;
  readonly words: string;
}

/** With a window, it also has the columns `WINDOW_COLUMNS`. */
export interface Aggregate extends Shape {
  readonly kind: 'aggregate';
  readonly input: Relation;
  readonly keys: readonly Item[];
  readonly calls: readonly (readonly [name: string, AggregateTerm])[];
  readonly window: GroupWindow | undefined;
}

export const WINDOW_COLUMNS = { start: '$start', end: '$end', rowtime: '$rowtime' } as const;

export type JoinType = 'inner' | 'left' | 'right' | 'full';

export interface Join extends Shape {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly inputs: readonly [left: Relation, right: Relation];
  /** As they were given. The next three are what they come to. */
  readonly conditions: readonly Term[];
  readonly keys: readonly (readonly [left: Term, right: Term])[];
  /** The least and the most that the right row's time may be after the left's. */
  readonly interval: readonly [lowerMs: number, upperMs: number] | undefined;
  readonly residue: readonly Term[];
}

export interface Union extends Shape {
  readonly kind: 'union';
  readonly inputs: readonly Relation[];
}

export interface Ranking extends Shape {
  readonly kind: 'ranking';
  readonly input: Relation;
  readonly order: readonly (readonly [Term, isDescending: boolean])[];
  readonly offset: number;
  /** `Infinity` until the query says. */
  readonly fetch: number;
}

export type Relation = Scan | Filter | Project | Aggregate | Join | Union | Ranking;

export function inputsOf(relation: Relation): readonly Relation[] {
  return 'inputs' in relation ? relation.inputs : 'input' in relation ? [relation.input] : [];
}

export function withInputs(relation: Relation, inputs: readonly Relation[]): Relation {
  if (relation.kind === 'scan') return relation;
  return { ...relation, ...('inputs' in relation ? { inputs } : { input: inputs[0] }) } as Relation;
}
