// A thief tries a card with a tiny payment, then spends. Keyed state remembers the tiny payment,
// and a processing-time timer forgets it after a minute.

import {
  type Collector,
  defineJob,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

interface Payment {
  account: number;
  amount: number;
}

const SMALL = 1;
const LARGE = 500;
const MINUTE_MS = 60_000;

class FraudDetector extends KeyedProcessFunction<number, Payment, Payment> {
  #wasSmall!: ValueState<boolean>;
  #timer!: ValueState<number>;

  override open(): void {
    this.#wasSmall = this.getRuntimeContext().getState(new ValueStateDescriptor('was small'));
    this.#timer = this.getRuntimeContext().getState(new ValueStateDescriptor('timer'));
  }

  processElement(
    payment: Payment,
    ctx: KeyedProcessContext<number>,
    out: Collector<Payment>,
  ): void {
    if (this.#wasSmall.value() && payment.amount > LARGE) out.collect(payment);

    const timers = ctx.timerService();
    const pending = this.#timer.value();
    if (pending !== null) timers.deleteProcessingTimeTimer(pending);
    this.#forget();

    if (payment.amount < SMALL) {
      const deadline = timers.currentProcessingTime() + MINUTE_MS;
      timers.registerProcessingTimeTimer(deadline);
      this.#timer.update(deadline);
      this.#wasSmall.update(true);
    }
  }

  override onTimer(): void {
    this.#forget();
  }

  #forget(): void {
    this.#wasSmall.clear();
    this.#timer.clear();
  }
}

export default defineJob((env) => {
  env.input<Payment>('payments').keyBy('account').process(new FraudDetector()).output('alerts');
});
