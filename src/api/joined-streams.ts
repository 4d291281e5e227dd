// A window join or coGroup is one window over both streams, keyed alike.

import { checkInstance } from '../base/checks.ts';
import {
  type CoGroupFunction,
  type FlatJoinFunction,
  type FunctionLike,
  type JoinFunction,
  userFunction,
} from '../base/functions.ts';
import type { WindowCallerOptions } from '../operators/windows/window-caller.ts';
import { WindowAssigner } from '../windowing/assigners.ts';
import type { Window } from '../windowing/windows.ts';
import type { DataStream } from './data-stream.ts';
import type { FieldOf, Key, KeyFunction } from './selectors.ts';
import { type AnyStream, WindowSettings } from './window-settings.ts';

type Keying<T> = KeyFunction<T, Key> | FieldOf<T, Key>;

/** What triggers and evictors see of a record: 0 or 1 for its stream, and the record. */
type Tagged<A, B> = [0, A] | [1, B];

interface Paired<A, B, Windowed> {
  where(first: Keying<A>): {
    equalTo(second: Keying<B>): { window(assigner: WindowAssigner<A | B, Window>): Windowed };
  };
}

export type JoinedStreams<A, B> = Paired<A, B, WindowJoin<A, B>>;
export type CoGroupedStreams<A, B> = Paired<A, B, WindowCoGroup<A, B>>;

export interface WindowJoin<A, B> extends WindowSettings<Tagged<A, B>, Window> {
  /** Calls the function for every pair. One with a third parameter collects its results. */
  apply<R>(joiner: FunctionLike<JoinFunction<A, B, R>, 'join'>): DataStream<R>;
  apply<R>(joiner: FunctionLike<FlatJoinFunction<A, B, R>, 'join'>): DataStream<R>;
}

export interface WindowCoGroup<A, B> extends WindowSettings<Tagged<A, B>, Window> {
  apply<R>(grouper: FunctionLike<CoGroupFunction<A, B, R>, 'coGroup'>): DataStream<R>;
}

type Kind = 'join' | 'coGroup';

/** @internal */
export function pairStreams<A, B>(
  kind: Kind,
  first: DataStream<A>,
  second: DataStream<B>,
): Paired<A, B, PairedWindows> {
  first.graph.checkOwns(`${kind}()`, second);
  return {
    where: (firstKey) => ({
      equalTo: (secondKey) => ({
        window: (assigner) =>
          new PairedWindows(
            kind,
            first.keyBy(firstKey as never),
            second.keyBy(secondKey as never),
            assigner,
          ),
      }),
    }),
  };
}

/** @internal */
class PairedWindows extends WindowSettings<never, Window> {
  readonly #kind: Kind;
  readonly #second: AnyStream;

  constructor(kind: Kind, first: AnyStream, second: AnyStream, assigner: unknown) {
    checkInstance(
      'window()',
      assigner,
      WindowAssigner,
      "an assigner, such as TumblingEventTimeWindows.of('5s')",
    );
    super(first, assigner);
    this.#kind = kind;
    this.#second = second;
  }

  apply<R>(given: unknown): DataStream<R> {
    const kind = this.#kind;
    const windowFunction = userFunction('apply()', given, kind);
    const callWith = kind === 'join' ? joinPairs : coGroupSides;
    return this.finish('a function of both inputs', {
      kind,
      isAll: false,
      second: this.#second,
      windowFunction,
      callWith,
    });
  }
}

type Call = NonNullable<WindowCallerOptions['callWith']>;

function sidesOf(values: unknown[]): unknown[][] {
  const sides: unknown[][] = [[], []];
  for (const [side, record] of values as Tagged<unknown, unknown>[]) sides[side].push(record);
  return sides;
}

const coGroupSides: Call = (instance, values, out) => instance.coGroup(...sidesOf(values), out);

const joinPairs: Call = (instance, values, out) => {
  const [firsts, seconds] = sidesOf(values);
  for (const first of firsts) {
    for (const second of seconds) {
      const result = instance.join(first, second, out);
      if (result instanceof Promise) return result;
      if (instance.join.length < 3) out.collect(result);
    }
  }
  return undefined;
};
