// Windows and a fraud detector, by account. java/bench/PaymentJobs.java has the same for Flink.

import {
  type Collector,
  count,
  EventTimeSessionWindows,
  type KeyedProcessContext,
  KeyedProcessFunction,
  SlidingEventTimeWindows,
  type StreamExecutionEnvironment,
  sum,
  type TimeWindow,
  TumblingEventTimeWindows,
  type ValueState,
  ValueStateDescriptor,
  type WindowAssigner,
} from 'millrace';
import { LARGE_CENTS, type Payment, payments, SMALL_CENTS } from './payment-events.ts';
import { type Events, timedInput, type Work, work } from './work.ts';

const MINUTE_MS = 60_000;

/** Gives each large payment that comes next after a small one, and within a minute of it. */
class FraudDetector extends KeyedProcessFunction<string, Payment, Payment> {
  #deadline!: ValueState<number>;

  override open(): void {
    this.#deadline = this.getRuntimeContext().getState(new ValueStateDescriptor('deadline'));
  }

  processElement(
    payment: Payment,
    ctx: KeyedProcessContext<string>,
    out: Collector<Payment>,
  ): void {
    const deadline = this.#deadline.value();
    if (deadline !== null) {
      // The watermark lags, so a deadline may have passed though its timer has not fired.
      if (payment.cents > LARGE_CENTS && payment.ts < deadline) out.collect(payment);
      ctx.timerService().deleteEventTimeTimer(deadline);
      this.#deadline.clear();
    }
    if (payment.cents < SMALL_CENTS) {
      ctx.timerService().registerEventTimeTimer(payment.ts + MINUTE_MS);
      this.#deadline.update(payment.ts + MINUTE_MS);
    }
  }

  override onTimer(): void {
    this.#deadline.clear();
  }
}

const byAccount = (env: StreamExecutionEnvironment) =>
  timedInput<Payment>(env, 'payments').keyBy('account');

export function paymentWorks(keys: number): Work[] {
  const events: Events = (eventCount) => payments(eventCount, keys);
  const totals = (name: string, windows: WindowAssigner<unknown, TimeWindow>): Work =>
    work(
      name,
      events,
      (env) =>
        byAccount(env)
          .window(windows)
          .aggregate({ count: count(), total: sum('cents') }),
      (row) => row.total,
    );
  // Three times a key's mean pause, so that one pause in twenty ends a session at any key count.
  const gapMs = keys / 10;
  return [
    totals('tumbling', TumblingEventTimeWindows.of('5s')),
    totals('sliding', SlidingEventTimeWindows.of('60s', '5s')),
    totals('sessions', EventTimeSessionWindows.withGap(gapMs)),
    work(
      'fraud',
      events,
      (env) => byAccount(env).process(new FraudDetector()),
      (row) => row.cents,
    ),
  ].map((each) => ({ ...each, keys }));
}
