import { defineJob, MapStateDescriptor } from 'millrace';

type Order = { user: string; money: number };
type Limit = { limit: number };

const RULES = new MapStateDescriptor<string, number>(
  'rules',
);

export default defineJob((env) => {
  env.setParallelism(2);
  const limits = env
    .input<Limit>('limits')
    .broadcast(RULES);

  env
    .input<Order>('orders')
    .keyBy('user')
    .connect(limits)
    .process<string>({
      processBroadcastElement({ limit }, ctx) {
        ctx.getBroadcastState(RULES).put('limit', limit);
      },
      processElement({ user, money }, ctx, out) {
        const rules = ctx.getBroadcastState(RULES);
        const limit = rules.get('limit') ?? 10;
        if (money > limit)
          out.collect(`${user} ${money} > ${limit}`);
      },
    })
    .output('alerts');
});
