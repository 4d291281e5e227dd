// A job with async I/O, keyed state, timers and sessions, on two subtasks.

import {
  AsyncDataStream,
  count,
  defineJob,
  EventTimeSessionWindows,
  KeyedProcessFunction,
  memoryStorage,
  startJob,
  sum,
  ValueStateDescriptor,
  WatermarkStrategy,
} from 'millrace';

const QUIET_MS = 2000;

const clicks = Array.from({ length: 300 }, (_, index) => ({
  user: ['ada', 'björn', '北京'][(index * index + (index >> 2)) % 3],
  ts: index * 100 + Math.floor(index / 40) * 5000 - ((index * 7919) % 300),
  page: index % 7,
}));

/** Calls end out of order. */
async function withPrice(click) {
  await new Promise((resolve) => setTimeout(resolve, click.page % 3));
  return [{ ...click, price: click.page / 4 }];
}

class Alerts extends KeyedProcessFunction {
  #seen;

  open() {
    this.#seen = this.getRuntimeContext().getState(new ValueStateDescriptor('seen'));
  }

  processElement({ user, ts }, ctx, out) {
    const before = this.#seen.value() ?? { clicks: 0, last: ts };
    const seen = { clicks: before.clicks + 1, last: Math.max(before.last, ts) };
    this.#seen.update(seen);
    ctx.timerService().deleteEventTimeTimer(before.last + QUIET_MS);
    ctx.timerService().registerEventTimeTimer(seen.last + QUIET_MS);
    if (seen.clicks % 10 === 0) out.collect({ kind: 'tenth', user, ts });
  }

  onTimer(ts, ctx, out) {
    out.collect({ kind: 'quiet', user: ctx.getCurrentKey(), ts, ...this.#seen.value() });
    this.#seen.clear();
  }
}

const job = defineJob((env) => {
  const stamped = env
    .input('clicks')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness(300).withTimestampAssigner('ts'),
    );
  const byUser = AsyncDataStream.orderedWait(stamped, withPrice, '1m')
    .setParallelism(1)
    .keyBy('user');
  byUser.process(new Alerts()).output('alerts');
  byUser
    .window(EventTimeSessionWindows.withGap(QUIET_MS))
    .aggregate({ clicks: count(), total: sum('price') })
    .output('visits');
});

export async function statefulRows() {
  const first = await startJob(job, { parallelism: 3, onError: 'fail' });
  await first.send('clicks', clicks.slice(0, 3));
  const stored = { storage: memoryStorage(), memoryBudget: 1, savepoint: await first.savepoint() };
  const running = await startJob(job, { parallelism: 2, ...stored });
  await running.send('clicks', clicks.slice(3));
  await running.finish();
  return {
    alerts: (await running.read('alerts')).rows,
    visits: (await running.read('visits')).rows,
  };
}
