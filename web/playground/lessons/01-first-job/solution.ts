import { defineJob } from 'millrace';

type Order = { user: string; money: number; ts: number };

export default defineJob((env) => {
  env
    .input<Order>('orders')
    .filter((order) => order.money >= 10)
    .map((order) => `${order.user} spent ${order.money}`)
    .output('large');
});
