// What the API builds and the planner reads: a job as plain data, with its users' functions in it.

import type { Selector } from '../batch/selector.ts';
import type { InputOptions } from '../formats/input-options.ts';
import type { WindowShape } from '../kernel/sliced-windows.ts';
import type { TimestampStyle } from '../time/timestamp-style.ts';

/** The output that takes records which met an error. */
export const DEAD_LETTERS = '$dead';

/** Hands on one record. */
export interface Collector<T> {
  collect(value: T): void;
}

/** Flink's incremental aggregate: values of type `T` go into an accumulator, which gives a result. */
export interface AggregateFunction<T, Accumulator, Result> {
  createAccumulator(): Accumulator;
  add(value: T, accumulator: Accumulator): Accumulator;
  getResult(accumulator: Accumulator): Result;
  /** Only windows that merge call this. */
  merge?(a: Accumulator, b: Accumulator): Accumulator;
}

export interface InputNode {
  readonly kind: 'input';
  readonly name: string;
  readonly options: InputOptions;
}

export interface CollectionNode {
  readonly kind: 'collection';
  readonly records: Iterable<unknown>;
}

interface Downstream {
  readonly upstream: GraphNode;
}

export interface CountingCollector extends Collector<unknown> {
  readonly count: number;
}

/** `map`, `filter` and `flatMap` are all this: a function that collects any number of records. */
export interface RecordNode extends Downstream {
  readonly kind: 'map' | 'filter' | 'flatMap';
  /** Gives what the user's function returned, so that a promise can be refused. */
  readonly apply: (value: unknown, out: CountingCollector) => unknown;
}

export interface TimestampsNode extends Downstream {
  readonly kind: 'timestamps';
  readonly boundMs: number;
  /** Absent to keep the timestamps that records already have. */
  readonly assigner: string | ((record: unknown, timestamp: number) => unknown) | undefined;
  readonly style: TimestampStyle;
}

export interface KeyByNode extends Downstream {
  readonly kind: 'keyBy';
  readonly selector: Selector;
}

export interface BuiltInAggregate {
  readonly name: string;
  readonly statistic: 'count' | 'sum' | 'min' | 'max' | 'avg';
  /** Absent for `count`. */
  readonly selector: Selector | undefined;
}

export interface WindowNode extends Downstream {
  readonly kind: 'window';
  readonly shape: WindowShape;
  readonly aggregation: readonly BuiltInAggregate[] | AggregateFunction<unknown, unknown, unknown>;
}

export interface OutputNode extends Downstream {
  readonly kind: 'output';
  readonly name: string;
}

export interface PrintNode extends Downstream {
  readonly kind: 'print';
  readonly label: string | undefined;
}

/** Where `executeAndCollect` gathers its records. */
export interface CollectNode extends Downstream {
  readonly kind: 'collect';
  readonly into: unknown[];
}

export type SourceNode = InputNode | CollectionNode;
export type SinkNode = OutputNode | PrintNode | CollectNode;
export type GraphNode =
  SourceNode | RecordNode | TimestampsNode | KeyByNode | WindowNode | SinkNode;

export function isSource(node: GraphNode): node is SourceNode {
  return node.kind === 'input' || node.kind === 'collection';
}

export function isSink(node: GraphNode): node is SinkNode {
  return node.kind === 'output' || node.kind === 'print' || node.kind === 'collect';
}

/** A window's built-in aggregates, unless it has an `AggregateFunction` instead. */
export function builtInsOf({ aggregation }: WindowNode): readonly BuiltInAggregate[] | undefined {
  return Array.isArray(aggregation) ? aggregation : undefined;
}
