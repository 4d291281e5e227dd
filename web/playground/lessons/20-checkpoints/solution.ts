import {
  defineJob,
  RichMapFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

type Order = { user: string; money: number };

class Totals extends RichMapFunction<Order, string> {
  total!: ValueState<number>;

  override open() {
    this.total = this.getRuntimeContext().getState(
      new ValueStateDescriptor('total'),
    );
  }

  map({ user, money }: Order) {
    const total = (this.total.value() ?? 0) + money;
    this.total.update(total);
    return `${user} has ${total}`;
  }
}

export default defineJob((env) => {
  env.enableCheckpointing('5s');

  env
    .input<Order>('orders')
    .keyBy('user')
    .map(new Totals())
    .output('totals');
});
