import { checkInstance } from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import { type FunctionLike, userFunction } from '../base/functions.ts';
import {
  OutputTag,
  type ProcessJoinFunction,
  type ShapeOf,
} from '../functions/process-functions.ts';
import { general } from '../runtime/parts.ts';
import { type DurationLike, formatMs, toMs } from '../time/duration.ts';
import type { DataStream } from './data-stream.ts';

/**
 * @example
 * orders.keyBy('id').intervalJoin(payments.keyBy('order')).between(0, '1h')
 *   .process((order, payment, _ctx, out) => out.collect({ order, payment }));
 */
export class IntervalJoin<A, B> {
  readonly #streams: readonly [DataStream<A>, DataStream<B>];

  /** @internal */
  constructor(left: DataStream<A>, right: DataStream<B>) {
    left.graph.checkOwns('intervalJoin()', right);
    if (!right.isKeyed)
      throw new MillraceError('intervalJoin() takes a keyed stream. Call keyBy() on it.');
    this.#streams = [left, right];
  }

  /** Event time is the only kind that an interval join has. */
  inEventTime(): this {
    return this;
  }

  /** A pair joins if the right timestamp less the left is within these bounds, both included. */
  between(lowerBound: DurationLike, upperBound: DurationLike): IntervalJoined<A, B> {
    const bounds = [toMs('The lower bound', lowerBound), toMs('The upper bound', upperBound)];
    if (bounds[0] <= bounds[1]) return new IntervalJoined(...this.#streams, bounds);
    throw new MillraceError(
      `between() takes the lower bound first, and ${formatMs(bounds[0])} is above ${formatMs(bounds[1])}.`,
    );
  }
}

export class IntervalJoined<A, B> {
  readonly #left: DataStream<A>;
  readonly #right: DataStream<B>;
  readonly #bounds: readonly number[];
  /** How far each bound is moved inward. */
  readonly #insets = [0, 0];
  readonly #lateTags: (OutputTag | undefined)[] = [];

  /** @internal */
  constructor(left: DataStream<A>, right: DataStream<B>, bounds: readonly number[]) {
    this.#left = left;
    this.#right = right;
    this.#bounds = bounds;
  }

  lowerBoundExclusive(): this {
    this.#insets[0] = 1;
    return this;
  }

  upperBoundExclusive(): this {
    this.#insets[1] = 1;
    return this;
  }

  /** A record is late if its timestamp is below the watermark. */
  sideOutputLeftLateData(tag: OutputTag<A>): this {
    return this.#sideOutput(0, tag);
  }

  sideOutputRightLateData(tag: OutputTag<B>): this {
    return this.#sideOutput(1, tag);
  }

  process<R>(
    joiner: FunctionLike<ShapeOf<ProcessJoinFunction<A, B, R>>, 'processElement'>,
  ): DataStream<R> {
    const user = userFunction('process()', joiner, 'processElement');
    const [lowerMs, upperMs] = [
      this.#bounds[0] + this.#insets[0],
      this.#bounds[1] - this.#insets[1],
    ];
    const interval = { lowerMs, upperMs, lateTags: [...this.#lateTags] };
    return this.#left.through(
      {
        kind: 'intervalJoin',
        words: `pairs records from ${formatMs(lowerMs)} to ${formatMs(upperMs)} apart`,
        needsTime: 'Call assignTimestampsAndWatermarks() on both streams, before keyBy().',
        create: (context) => new general.code.IntervalJoinOperator(context, user, interval),
      },
      this.#right,
    );
  }

  #sideOutput(side: number, tag: OutputTag): this {
    checkInstance('A side output for late records', tag, OutputTag, 'an OutputTag');
    this.#lateTags[side] = tag;
    return this;
  }
}
