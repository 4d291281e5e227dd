// The jobs of the conformance suite. They are in a module of their own, with no test code, so that a
// host in another thread or process can import them.

import {
  count,
  defineJob,
  KeyedProcessFunction,
  MapStateDescriptor,
  sum,
  TumblingEventTimeWindows,
  ValueStateDescriptor,
  WatermarkStrategy,
} from 'millrace';

const echo = defineJob((env) => env.input('in').output('out'));

const spend = defineJob((env) => {
  env
    .input('in')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness(3).withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of(10))
    .aggregate({ n: count(), total: sum('money') })
    .output('out');
});

class Tally extends KeyedProcessFunction {
  open() {
    const context = this.getRuntimeContext();
    this.total = context.getState(new ValueStateDescriptor('total').setQueryable('total'));
    this.items = context.getMapState(new MapStateDescriptor('items').setQueryable('items'));
  }

  processElement({ money, item }, _ctx, out) {
    if (money < 0) throw new RangeError('negative');
    this.total.update((this.total.value() ?? 0) + money);
    if (item) this.items.put(item, money);
    out.collect(this.total.value());
  }
}

const tally = defineJob((env) => {
  env.input('in').keyBy('user').process(new Tally()).output('out');
});

export const jobs = { echo, spend, tally };
