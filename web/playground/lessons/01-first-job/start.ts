import { defineJob } from 'millrace';

type Order = { user: string; money: number; ts: number };

export default defineJob((env) => {
  env
    .input<Order>('orders')
    // Keep only the large orders here.
    .map((order) => `${order.user} spent ${order.money}`)
    .output('large');
});
