// The three kinds of stream. They share a file because each one's methods give the next.

import { describe, MillraceError } from '../base/errors.ts';
import type { AggregateFunction, GraphNode, WindowNode } from '../graph/nodes.ts';
import { executePlan } from '../runtime/execute.ts';
import type { RunOptions } from '../runtime/options.ts';
import { type Aggregate, builtInAggregates, type WindowRow } from './aggregates.ts';
import {
  type FieldOf,
  type FilterFunction,
  type FlatMapFunction,
  type Key,
  type KeySelector,
  type MapFunction,
  selectorOf,
  type TimeValue,
  type ValueOf,
} from './functions.ts';
import type { GraphBuilder } from './graph-builder.ts';
import { filtering, flatMapping, mapping } from './record-functions.ts';
import { WatermarkStrategy } from './watermark-strategy.ts';
import { WindowAssigner } from './window-assigners.ts';

/** A stream of records. Its methods add steps to the job; nothing runs until the job does. */
export class DataStream<T> {
  /** @internal */
  protected readonly graph: GraphBuilder;
  /** @internal */
  protected readonly node: GraphNode;

  /** @internal */
  constructor(graph: GraphBuilder, node: GraphNode) {
    this.graph = graph;
    this.node = graph.add(node);
  }

  map<R>(mapper: MapFunction<T, R> | ((value: T) => R)): DataStream<R> {
    return new DataStream(this.graph, { kind: 'map', upstream: this.node, apply: mapping(mapper) });
  }

  filter<Kept extends T>(predicate: (value: T) => value is Kept): DataStream<Kept>;
  filter(predicate: FilterFunction<T> | ((value: T) => unknown)): DataStream<T>;
  filter(predicate: unknown): DataStream<T> {
    return new DataStream(this.graph, {
      kind: 'filter',
      upstream: this.node,
      apply: filtering(predicate),
    });
  }

  /**
   * Turns each record into any number of records.
   *
   * @example
   * lines.flatMap((line) => line.split(' '));
   * lines.flatMap<string>((line, out) => out.collect(line.trim()));
   */
  flatMap<R>(mapper: FlatMapFunction<T, R> | FlatMapFunction<T, R>['flatMap']): DataStream<R> {
    return new DataStream(this.graph, {
      kind: 'flatMap',
      upstream: this.node,
      apply: flatMapping(mapper),
    });
  }

  assignTimestampsAndWatermarks(
    strategy: WatermarkStrategy<T, FieldOf<T, TimeValue>>,
  ): DataStream<T> {
    if (!(strategy instanceof WatermarkStrategy)) {
      throw new MillraceError(
        `assignTimestampsAndWatermarks() takes a WatermarkStrategy, not ${describe(strategy)}. Try ` +
          "WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts').",
      );
    }
    return new DataStream(this.graph, {
      kind: 'timestamps',
      upstream: this.node,
      ...strategy.settings,
    });
  }

  /** A field name is the fastest selector: it is read straight from bytes or columns. */
  keyBy<K extends Key>(selector: KeySelector<T, K> | ((value: T) => K)): KeyedStream<T, K>;
  keyBy<const F extends FieldOf<T, Key>>(field: F): KeyedStream<T, KeyIn<T, F>>;
  keyBy(given: unknown, ...more: unknown[]): KeyedStream<T, unknown> {
    if (more.length > 0 || Array.isArray(given)) {
      throw new MillraceError(
        'keyBy() takes one selector. For several fields, use (record) => [record.a, record.b].',
      );
    }
    const selector = selectorOf('keyBy()', given, 'getKey');
    return new KeyedStream(this.graph, { kind: 'keyBy', upstream: this.node, selector });
  }

  /** Sends the records to a named port, which the host binds to a file, a subscriber or a route. */
  output(name: string): void {
    this.graph.add({ kind: 'output', upstream: this.node, name });
  }

  /** Writes each record as a line on the console, after `label> ` if there is a label. */
  print(label?: string): void {
    this.graph.add({ kind: 'print', upstream: this.node, label });
  }

  /** Runs the job, and gives this stream's records. */
  async executeAndCollect(jobName?: string, options: RunOptions = {}): Promise<T[]> {
    const into: T[] = [];
    this.graph.add({ kind: 'collect', upstream: this.node, into });
    executePlan(this.graph.planForScript('executeAndCollect()', 'sinks'), jobName, options);
    return into;
  }
}

type KeyIn<T, F> = unknown extends ValueOf<T, F> ? Key : NonNullable<ValueOf<T, F>>;

/** A stream whose records are grouped by a key of type `K`. */
export class KeyedStream<T, K> extends DataStream<T> {
  window(assigner: WindowAssigner): WindowedStream<T, K> {
    if (!(assigner instanceof WindowAssigner)) {
      throw new MillraceError(
        `window() takes an assigner, such as TumblingEventTimeWindows.of('5s'), not ${describe(assigner)}.`,
      );
    }
    const { graph, node: upstream } = this;
    return new WindowedStream((aggregation) => {
      return new DataStream(graph, {
        kind: 'window',
        upstream,
        shape: assigner.shape,
        aggregation,
      });
    });
  }
}

type Unreserved = { [Reserved in 'key' | 'start' | 'end' | 'final']?: never };

type Finish = (aggregation: WindowNode['aggregation']) => DataStream<unknown>;

/** Each key's records, cut into windows of event time. */
export class WindowedStream<T, K> {
  readonly #finish: Finish;

  /** @internal */
  constructor(finish: Finish) {
    this.#finish = finish;
  }

  /**
   * Gives one row for each key and window, when the watermark reaches the window's end.
   *
   * @example
   * windowed.aggregate({ orders: count(), total: sum('money') }); // { key, start, end, orders, total }
   */
  aggregate<Aggregates extends Record<string, Aggregate<T, FieldOf<T, number | bigint>>>>(
    aggregates: Aggregates & Unreserved,
  ): DataStream<WindowRow<T, K, Aggregates>>;
  aggregate<Accumulator, Result>(
    aggregateFunction: AggregateFunction<T, Accumulator, Result>,
  ): DataStream<Result>;
  // The compiler reports only a call's last overload, and the usual mistake is a misspelt field.
  aggregate(
    aggregates: Record<string, Aggregate<T, FieldOf<T, number | bigint>>> & Unreserved,
  ): never;
  aggregate(given: unknown): unknown {
    return this.#finish(isAggregateFunction(given) ? given : builtInAggregates(given));
  }
}

function isAggregateFunction(
  given: unknown,
): given is AggregateFunction<unknown, unknown, unknown> {
  const methods = Object(given) as Record<string, unknown>;
  return ['createAccumulator', 'add', 'getResult'].every(
    (name) => typeof methods[name] === 'function',
  );
}
