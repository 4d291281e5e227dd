// A job whose work is timers: each order sets one for an hour later, when its row is given.

import {
  type Collector,
  defineJob,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type OnTimerContext,
  type ValueState,
  ValueStateDescriptor,
  WatermarkStrategy,
} from 'millrace';
import type { Order } from '../examples/spend/job.ts';
import { BOUND_MS, type NamedColumns, named, orderColumns, type Spend } from './events.ts';
import { millrace } from './millrace.ts';
import type { Contender } from './row.ts';

const DELAY_MS = 3_600_000;

const rowOf = (key: string, end: number, total: number): Spend => ({
  key,
  start: end - DELAY_MS,
  end,
  orders: 1,
  total,
});

class Reminder extends KeyedProcessFunction<string, Order, Spend> {
  #money!: ValueState<number>;

  override open(): void {
    this.#money = this.getRuntimeContext().getState(new ValueStateDescriptor('money'));
  }

  processElement({ ts, money }: Order, ctx: KeyedProcessContext<string>): void {
    this.#money.update(money);
    ctx.timerService().registerEventTimeTimer(ts + DELAY_MS);
  }

  override onTimer(time: number, ctx: OnTimerContext<string>, out: Collector<Spend>): void {
    out.collect(rowOf(ctx.getCurrentKey(), time, this.#money.value() ?? Number.NaN));
    this.#money.clear();
  }
}

const job = defineJob((env) => {
  env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness(BOUND_MS).withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .process(new Reminder())
    .output('spend');
});

/** Each order has a key of its own, and all the timers are set before the first fires. */
export function liveTimers(count: number): Contender {
  const orders = orderColumns(1, count);
  const columns: NamedColumns = named({ ...orders, user: orders.user.map((_, index) => index) });
  const { user, ts, money } = columns;
  return {
    ...millrace(job, (running) => running.send('orders', columns, { format: 'columns' })),
    count,
    reference: (take) => take(user.map((key, at) => rowOf(key, ts[at] + DELAY_MS, money[at]))),
  };
}
