import {
  type Collector,
  defineJob,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

type Payment = { card: string; amount: number };

class Detector extends KeyedProcessFunction<
  string,
  Payment,
  string
> {
  // Set while the card's last payment was a tiny one.
  deadline!: ValueState<number>;

  override open() {
    this.deadline = this.getRuntimeContext().getState(
      new ValueStateDescriptor('deadline'),
    );
  }

  processElement(
    { card, amount }: Payment,
    ctx: KeyedProcessContext<string>,
    out: Collector<string>,
  ) {
    const timers = ctx.timerService();
    const deadline = this.deadline.value();
    if (deadline !== null) {
      if (amount > 500) out.collect(`fraud: ${card}`);
      this.deadline.clear();
    }
    if (amount < 1) {
      const time = timers.currentProcessingTime() + 4000;
      this.deadline.update(time);
    }
  }
}

export default defineJob((env) => {
  env
    .input<Payment>('payments')
    .keyBy('card')
    .process(new Detector())
    .output('alerts');
});
