import { defineJob, RichMapFunction } from 'millrace';

type Order = { user: string; money: number };

class Totals extends RichMapFunction<Order, string> {
  totals = new Map<string, number>();

  map({ user, money }: Order) {
    const total = (this.totals.get(user) ?? 0) + money;
    this.totals.set(user, total);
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
