// Two streams that meet in one function. `K` is `never` where they have no key.

import type { CoFlatMapFunction, CoMapFunction, Creatable } from '../base/functions.ts';
import type {
  BroadcastProcessFunction,
  CoProcessFunction,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  ShapeOf,
} from '../functions/process-functions.ts';
import type { TwoInputStreamOperator } from '../functions/stream-operator.ts';
import { checkDescriptor } from '../state/descriptor.ts';
import type { MapStateDescriptor } from '../state/map-state.ts';
import type { DataStream } from './data-stream.ts';
import type { FieldOf, Key, KeyFunction, KeyIn } from './selectors.ts';
import { processStep, recordStep, transformStep } from './steps.ts';

const BOTH = ['processElement1', 'processElement2'];

/** A function here may also be `InputSelectable`. It has keyed state if both streams are keyed. */
export class ConnectedStreams<A, B, K = never> {
  readonly #first: DataStream<A>;
  readonly #second: DataStream<B>;
  readonly #isKeyed: boolean;

  /** @internal */
  constructor(first: DataStream<A>, second: DataStream<B>) {
    first.graph.checkOwns('connect()', second);
    this.#first = first;
    this.#second = second;
    this.#isKeyed = first.isKeyed && second.isKeyed;
  }

  keyBy<NewKey extends Key>(
    first: KeyFunction<A, NewKey>,
    second: KeyFunction<B, NewKey> | FieldOf<B, Key>,
  ): ConnectedStreams<A, B, NewKey>;
  keyBy<const F extends FieldOf<A, Key>>(
    first: F,
    second: KeyFunction<B, Key> | FieldOf<B, Key>,
  ): ConnectedStreams<A, B, KeyIn<A, F>>;
  keyBy(first: unknown, second: unknown): ConnectedStreams<A, B, unknown> {
    return new ConnectedStreams(
      this.#first.keyBy(first as never),
      this.#second.keyBy(second as never),
    );
  }

  map<R, R2 = R>(
    mapper: Creatable<Pick<CoMapFunction<A, B, R>, 'map1'> & Pick<CoMapFunction<A, B, R2>, 'map2'>>,
  ): DataStream<R | R2> {
    return this.#first.through(
      recordStep('map', mapper, this.#isKeyed, ['map1', 'map2']),
      this.#second,
    );
  }

  flatMap<R>(mapper: Creatable<CoFlatMapFunction<A, B, R>>): DataStream<R> {
    const methods = ['flatMap1', 'flatMap2'];
    return this.#first.through(recordStep('flatMap', mapper, this.#isKeyed, methods), this.#second);
  }

  process<R>(
    processor: [K] extends [never]
      ? Creatable<ShapeOf<CoProcessFunction<A, B, R>>>
      : Creatable<ShapeOf<KeyedCoProcessFunction<K, A, B, R>>>,
  ): DataStream<R> {
    return this.#first.through(
      processStep(processor, { methods: BOTH, isKeyed: this.#isKeyed }),
      this.#second,
    );
  }

  transform<R>(name: string, operator: Creatable<TwoInputStreamOperator<A, B, R>>): DataStream<R> {
    return this.#first.through(transformStep(name, operator, BOTH, this.#isKeyed), this.#second);
  }
}

/** A stream that every subtask gets all of, and the state that it may change there. */
export class BroadcastStream<T> {
  /** Never set: it only carries the type. */
  declare readonly broadcastType: T;
  /** @internal */
  readonly stream: DataStream<T>;
  /** @internal */
  readonly states: readonly MapStateDescriptor[];

  /** @internal */
  constructor(stream: DataStream<T>, states: readonly MapStateDescriptor[]) {
    for (const state of states) checkDescriptor('broadcast()', state, 'map');
    this.stream = stream;
    this.states = states;
  }
}

export class BroadcastConnectedStream<T, B, K = never> {
  readonly #stream: DataStream<T>;
  readonly #broadcast: BroadcastStream<B>;

  /** @internal */
  constructor(stream: DataStream<T>, broadcast: BroadcastStream<B>) {
    stream.graph.checkOwns('connect()', broadcast.stream);
    this.#stream = stream;
    this.#broadcast = broadcast;
  }

  process<R>(
    processor: [K] extends [never]
      ? Creatable<ShapeOf<BroadcastProcessFunction<T, B, R>>>
      : Creatable<ShapeOf<KeyedBroadcastProcessFunction<K, T, B, R>>>,
  ): DataStream<R> {
    const { stream, states: broadcastStates } = this.#broadcast;
    const methods = ['processElement', 'processBroadcastElement'];
    const { isKeyed } = this.#stream;
    return this.#stream.through(
      processStep(processor, { methods, isKeyed, broadcastStates }),
      stream,
    );
  }
}
