// A window join or coGroup is one window over both streams, keyed alike.

import {
  type CoGroupFunction,
  type Collector,
  type FunctionLike,
  userFunction,
} from '../base/functions.ts';
import type { WindowCallerOptions } from '../operators/windows/window-caller.ts';
import type { AssignerLike } from '../windowing/assigners.ts';
import type { Window } from '../windowing/windows.ts';
import type { DataStream } from './data-stream.ts';
import type { FieldOf, Key, KeyFunction } from './selectors.ts';
import { type AnyStream, WindowSettings } from './window-settings.ts';

type Keying<T> = KeyFunction<T, Key> | FieldOf<T, Key>;

/** What triggers and evictors see of a record: 0 or 1 for its stream, and the record. */
type Tagged<A, B> = [0, A] | [1, B];

interface Paired<A, B, Windowed> {
  where(first: Keying<A>): {
    equalTo(second: Keying<B>): { window(assigner: AssignerLike<A | B, Window>): Windowed };
  };
}

export type JoinedStreams<A, B> = Paired<A, B, WindowJoin<A, B>>;
export type CoGroupedStreams<A, B> = Paired<A, B, WindowCoGroup<A, B>>;

interface EitherJoin<A, B, R> {
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that collects returns nothing
  join: (first: A, second: B, out: Collector<R>) => R | void;
}

export interface WindowJoin<A, B> extends WindowSettings<Tagged<A, B>, Window> {
  /** Calls the function for every pair. It returns its result, or collects any number. */
  apply<R>(joiner: FunctionLike<EitherJoin<A, B, R>, 'join'>): DataStream<R>;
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

  constructor(
    kind: Kind,
    first: AnyStream,
    second: AnyStream,
    assigner: AssignerLike<never, Window>,
  ) {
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
  for (const tagged of values as Tagged<unknown, unknown>[]) sides[tagged[0]].push(tagged[1]);
  return sides;
}

const coGroupSides: Call = (instance, values, out) => {
  const sides = sidesOf(values);
  return instance.coGroup(sides[0], sides[1], out);
};

const joinPairs: Call = (instance, values, out) => {
  const [firsts, seconds] = sidesOf(values);
  let hasCollected = false;
  const watched = {
    collect(value: unknown): void {
      hasCollected = true;
      out.collect(value);
    },
  };
  for (const first of firsts) {
    for (const second of seconds) {
      hasCollected = false;
      const result = instance.join(first, second, watched);
      if (result instanceof Promise) return result;
      // `test && out.collect(pair)` gives false by an accident of its syntax.
      const isAccident = result === undefined || (result === false && instance.join.length > 2);
      if (!hasCollected && !isAccident) out.collect(result);
    }
  }
  return undefined;
};
