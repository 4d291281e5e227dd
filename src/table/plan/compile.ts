// Turns an optimised plan into the steps of a job, which are those of any stream.

import { Aggregate as BuiltIn } from '../../api/aggregates.ts';
import type { DataStream, KeyedStream } from '../../api/data-stream.ts';
import { processStep } from '../../api/steps.ts';
import { MillraceError } from '../../base/errors.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import { ARITHMETIC } from '../expressions/scalars.ts';
import {
  type AggregateTerm,
  asItself,
  column,
  columnsIn,
  type Item,
  literal,
  scalar,
  type Term,
} from '../expressions/term.ts';
import type { Fields } from '../operators/changes.ts';
import { GroupAggregate, Totals } from '../operators/group-aggregate.ts';
import { IntervalJoin } from '../operators/interval-join.ts';
import { Pairing } from '../operators/pairing.ts';
import { RegularJoin } from '../operators/regular-join.ts';
import { TopRows } from '../operators/top-rows.ts';
import { explainRelation, wordsFor } from './explain.ts';
import { Flow, keyColumnFor } from './flow.ts';
import {
  type Aggregate,
  type GroupWindow,
  inputsOf,
  type Join,
  type Ranking,
  type Relation,
  type Scan,
  WINDOW_COLUMNS,
} from './relation.ts';

/** `retentionMs` is how long idle state is kept, or 0 for ever. */
export function compile(relation: Relation, retentionMs: number): Flow {
  const inputs = inputsOf(relation).map((input) => compile(input, retentionMs));
  const [input] = inputs.map((flow) => spellChecked(flow, relation));
  switch (relation.kind) {
    case 'scan':
      return scan(relation);
    case 'filter':
      return input.with(...relation.conditions.map((condition) => ({ condition })));
    case 'project':
      return input.project(relation.items, relation.columns ? undefined : relation.dropped);
    case 'aggregate':
      return aggregate(relation, input, retentionMs);
    case 'join':
      return new Flow(join(relation, inputs, retentionMs), relation.isUpdating);
    case 'union':
      return new Flow(input.end().union(inputs[1].end()), relation.isUpdating);
    case 'ranking':
      return new Flow(rank(relation, input, retentionMs), true);
  }
}

/** An open table's columns are known only where they are used. */
function spellChecked(flow: Flow, relation: Relation): Flow {
  if (!('input' in relation) || relation.input.columns) return flow;
  let terms = relation.kind === 'filter' ? relation.conditions : [];
  if (relation.kind === 'project') terms = relation.items.map(([, term]) => term);
  if (relation.kind === 'ranking') terms = relation.order.map(([term]) => term);
  return flow.with({ unlisted: columnsIn(terms) });
}

function scan({ stream, columns, stamps, isListed, isUpdating }: Scan): Flow {
  const flow = new Flow(stream, isUpdating);
  if (!columns) return stamps.length > 0 ? flow.project(stamps, []) : flow;
  const items = columns.map((name) => stamps.find(([other]) => other === name) ?? asItself(name));
  const unlisted = columnsIn(items.map(([, term]) => term));
  return (isListed ? flow : flow.with({ unlisted })).project(items);
}

function aggregate(relation: Aggregate, input: Flow, retentionMs: number): Flow {
  const { keys, calls, window, columns, isUpdating } = relation;
  const inKernel =
    window !== undefined && calls.length > 0 && calls.every(([, term]) => suitsKernel(term));
  const measures = calls.flatMap(([name, term]): Item[] =>
    inKernel && countsRows(term) ? [] : [[name, argumentOf(term, inKernel)]],
  );
  const keyed = input.keyed(
    keys.map(([, term]) => term),
    measures,
  );
  const totals = (): Totals => new Totals(calls, relation.input.isUpdating);
  let results: DataStream<Fields>;
  if (!window)
    results = keyed.through(
      stateful('groupBy', relation, () => new GroupAggregate(totals(), retentionMs)),
    );
  else
    results = inKernel ? kernelWindow(keyed, relation) : generalWindow(keyed, relation, totals());

  const terms = new Map<string, Term>([
    [WINDOW_COLUMNS.start, column('start')],
    [WINDOW_COLUMNS.end, column('end')],
    [WINDOW_COLUMNS.rowtime, scalar('minus', column('end'), literal(1))],
    ...keys.map(
      ([name], at): Item => [
        name,
        scalar('keyPart', column('key'), ...(keys.length > 1 ? [literal(at)] : [])),
      ],
    ),
  ]);
  return new Flow(results, isUpdating).project(
    (columns ?? []).map((name) => [name, terms.get(name) ?? column(name)]),
  );
}

function kernelWindow(
  keyed: KeyedStream<Fields, unknown>,
  relation: Aggregate,
): DataStream<Fields> {
  const builtIns = relation.calls.map(([name, term]) => [
    name,
    countsRows(term)
      ? new BuiltIn('count')
      : new BuiltIn(term.statistic === 'count' ? 'sum' : term.statistic, name),
  ]);
  const named: Record<string, BuiltIn> = Object.fromEntries(builtIns);
  const results = keyed.window((relation.window as GroupWindow).assigner).aggregate(named);
  Object.assign(results.edges[0].from, { variant: explainRelation(relation) });
  return results as DataStream<Fields>;
}

function generalWindow(
  keyed: KeyedStream<Fields, unknown>,
  relation: Aggregate,
  totals: Totals,
): DataStream<Fields> {
  const results = keyed
    .window((relation.window as GroupWindow).assigner)
    .aggregate<unknown[], Fields, Fields>(totals, (key, { start, end }, [row], out) =>
      out.collect({ ...row, key, start, end }),
    );
  Object.assign(results.edges[0].from, identified('window', relation));
  return results;
}

function countsRows({ statistic, isDistinct, args: [arg] }: AggregateTerm): boolean {
  return statistic === 'count' && !isDistinct && arg.kind === 'literal' && arg.value !== null;
}

/** The kernel has only numbers, which a column is taken to hold. Other expressions must show that they give them. */
function suitsKernel({ statistic, isDistinct, args: [arg] }: AggregateTerm): boolean {
  if (isDistinct || (statistic !== 'min' && statistic !== 'max')) return !isDistinct;
  if (arg.kind !== 'scalar') return arg.kind === 'column';
  const type = arg.args.at(-1);
  const isCast = /cast$/i.test(arg.name) && type?.kind === 'literal';
  return isCast ? type.value !== 'STRING' && type.value !== 'BOOLEAN' : arg.name in ARITHMETIC;
}

function argumentOf({ statistic, args: [arg] }: AggregateTerm, inKernel: boolean): Term {
  if (statistic === 'count') return inKernel ? scalar('presence', arg) : arg;
  return inKernel || statistic === 'sum' || statistic === 'avg' ? scalar('measure', arg) : arg;
}

function join(relation: Join, flows: readonly Flow[], retentionMs: number): DataStream<Fields> {
  const { keys, interval, inputs, isUpdating } = relation;
  if (keys.length === 0) {
    throw new MillraceError(
      "A join needs a condition that equates something of each table, such as $('id').isEqual($('orderId')), " +
        'and not only within an or().',
    );
  }
  const [left, right] = flows.map((flow, side) =>
    flow.keyed(
      keys.map((pair) => scalar('joinKey', pair[side])),
      inputs[side].columns?.map(asItself),
    ),
  );
  const create = (): object =>
    interval
      ? new IntervalJoin(new Pairing(relation), interval)
      : new RegularJoin(new Pairing(relation), isUpdating, retentionMs);
  const step = stateful('join', relation, create, ['processElement1', 'processElement2']);
  const needsTime =
    interval && 'Call assignTimestampsAndWatermarks() on both streams, before fromDataStream().';
  return left.through({ ...step, needsTime }, right);
}

function rank(relation: Ranking, input: Flow, retentionMs: number): DataStream<Fields> {
  if (relation.fetch === Infinity) {
    throw new MillraceError(
      'A table that keeps changing cannot be sorted whole. Follow orderBy() or offset() with fetch(n).',
    );
  }
  const step = stateful(
    'fetch',
    relation,
    () => new TopRows(relation, keyColumnFor([], relation.columns), retentionMs),
  );
  return input.keyed([], relation.columns?.map(asItself)).through({ ...step, placement: 'single' });
}

function stateful(
  name: string,
  relation: Relation,
  create: () => object,
  methods = ['processElement'],
): StepSpec {
  return {
    ...processStep({ create }, { methods, isKeyed: true }),
    kind: name,
    ...identified(name, relation),
  };
}

/** A step's stored state is found by its detail, so a query that would keep other state is not given this one's. */
function identified(
  name: string,
  relation: Relation,
): { name: string; words: string; detail: string; variant: string } {
  const words = wordsFor(relation);
  const kept = inputsOf(relation).map(({ columns, isUpdating }) => [
    relation.kind === 'aggregate' || columns?.toSorted(),
    isUpdating,
  ]);
  return {
    name,
    words: words[0].toLowerCase() + words.slice(1),
    detail: JSON.stringify([words, kept]),
    variant: explainRelation(relation),
  };
}
