import { count, defineJob, sum, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';
import type { Order } from '../../examples/spend/job.ts';
import { BOUND_MS, orderColumns, orderObjects, SIZE_MS } from '../events.ts';
import { millrace } from '../millrace.ts';
import { groupForEachKey, mapOfKeys, rxjsWindows } from '../rivals/rxjs.ts';
import { objectLoop } from '../rivals/window-loop.ts';
import type { Row } from '../row.ts';

const job = defineJob((env) => {
  env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Order>(BOUND_MS).withTimestampAssigner(
        (order) => order.ts,
      ),
    )
    .keyBy((order) => order.user)
    .window(TumblingEventTimeWindows.of(SIZE_MS))
    .aggregate({ orders: count(), total: sum((order: Order) => order.money) })
    .output('spend');
});

export default {
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const orders = orderObjects(orderColumns(keys, events));
      yield {
        work: 'Objects and lambdas',
        keys,
        ours: millrace(job, (running) => running.send('orders', orders)),
        rivals: () => [
          { name: 'a hand-written loop', run: (take) => objectLoop(orders, take) },
          { name: 'RxJS, keys in a Map', run: (take) => rxjsWindows(orders, mapOfKeys, take) },
          {
            name: 'RxJS, keys by groupBy',
            run: (take) => rxjsWindows(orders, groupForEachKey, take),
          },
        ],
      };
    }
  },
} satisfies Row;
