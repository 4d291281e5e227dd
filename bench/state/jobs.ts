// The jobs of the state benchmarks. Each takes `{ user, ts, money }` and gives `{ key, total }` rows.

import {
  type Collector,
  count,
  type DataStream,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type OnTimerContext,
  sum,
  TumblingEventTimeWindows,
  type ValueState,
  ValueStateDescriptor,
  WatermarkStrategy,
} from 'millrace';

export type Order = { user: number; ts: number; money: number };

export interface Total {
  key: number;
  total: number | null;
}

/** A tumbling window by hand, so its state is JavaScript objects and timers. */
class Totalling extends KeyedProcessFunction<number, Order, Total> {
  readonly #sizeMs: number;
  #open!: ValueState<{ orders: number; total: number }>;

  constructor(sizeMs: number) {
    super();
    this.#sizeMs = sizeMs;
  }

  override open(): void {
    this.#open = this.getRuntimeContext().getState(new ValueStateDescriptor('open'));
  }

  processElement({ ts, money }: Order, ctx: KeyedProcessContext<number>): void {
    const open = this.#open.value();
    if (!open)
      ctx.timerService().registerEventTimeTimer(ts - (ts % this.#sizeMs) + this.#sizeMs - 1);
    this.#open.update({ orders: (open?.orders ?? 0) + 1, total: (open?.total ?? 0) + money });
  }

  override onTimer(_time: number, ctx: OnTimerContext<number>, out: Collector<Total>): void {
    out.collect({ key: ctx.getCurrentKey(), total: this.#open.value()?.total ?? 0 });
    this.#open.clear();
  }
}

export const KINDS = ['kernel windows', 'process function'] as const;
export type Kind = (typeof KINDS)[number];

export function totalsOf(orders: DataStream<Order>, kind: Kind, sizeMs: number): DataStream<Total> {
  const keyed = orders
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
    )
    .keyBy('user');
  const totals =
    kind === 'process function'
      ? keyed.process(new Totalling(sizeMs))
      : keyed
          .window(TumblingEventTimeWindows.of(sizeMs))
          .aggregate({ orders: count(), total: sum('money') });
  return totals as DataStream<Total>;
}

/** What rows add up to. It does not depend on their order, and any wrong or missing one shows. */
export class Tally {
  rows = 0;
  hash = 0;

  readonly add = ({ key, total }: Total): void => {
    this.rows++;
    this.hash = (this.hash + Math.imul(scramble(key), 1 + 2 * (total ?? 0))) | 0;
  };
}

export function scramble(number: number): number {
  const mixed = Math.imul(number ^ (number >>> 16), 0x45d9f3b);
  return Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b) >>> 1;
}

/** Orders `first` up to `end`, as columns. */
export function columnsOf(
  first: number,
  end: number,
  orderAt: (index: number) => Order,
): Record<keyof Order, Float64Array> {
  const [user, ts, money] = [0, 1, 2].map(() => new Float64Array(end - first));
  for (let index = first; index < end; index++) {
    const at = index - first;
    ({ user: user[at], ts: ts[at], money: money[at] } = orderAt(index));
  }
  return { user, ts, money };
}
