// Windows of 60 s that slide by 1 s, beside tumbling ones of 1 s: both fire once a second, though
// the sliding ones give more rows. Each event that fires a window is sent alone, so that the other
// sends show the cost of intake, with the state that each job really holds.

import {
  count,
  defineJob,
  SlidingEventTimeWindows,
  startJob,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import type { Order } from '../../examples/spend/job.ts';
import { BOUND_MS, type NamedColumns, named, orderColumns, type Spend } from '../events.ts';
import { naiveWindows } from '../naive-windows.ts';
import type { Entrant } from '../race.ts';
import type { Row } from '../row.ts';

const SLIDE_MS = 1000;
const OVERLAPS = 60;

type Piece = { columns: NamedColumns; fires: boolean };

function cutAtFirings({ user, ts, money }: NamedColumns): Piece[] {
  const pieces: Piece[] = [];
  let start = 0;
  const cut = (end: number, fires: boolean): void => {
    const columns = {
      user: user.slice(start, end),
      ts: ts.subarray(start, end),
      money: money.subarray(start, end),
    };
    if (end > start) pieces.push({ columns, fires });
    start = end;
  };
  let closed = -Infinity;
  ts.forEach((time, index) => {
    const slide = Math.floor((time - BOUND_MS) / SLIDE_MS);
    if (slide <= closed) return;
    closed = slide;
    cut(index, false);
    cut(index + 1, true);
  });
  cut(ts.length, false);
  return pieces;
}

function windows(name: string, all: NamedColumns, sizeMs: number): Entrant {
  const pieces = cutAtFirings(all);
  const job = defineJob((env) => {
    env
      .input<Order>('orders')
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forBoundedOutOfOrderness(BOUND_MS).withTimestampAssigner('ts'),
      )
      .keyBy('user')
      .window(
        sizeMs === SLIDE_MS
          ? TumblingEventTimeWindows.of(sizeMs)
          : SlidingEventTimeWindows.of(sizeMs, SLIDE_MS),
      )
      .aggregate({ orders: count(), total: sum('money') })
      .output('spend');
  });
  return {
    name,
    reference: naiveWindows(all, sizeMs, SLIDE_MS),
    async run(take, firing) {
      const running = await startJob(job);
      let deliveries = 0;
      running.subscribe<Spend>('spend', (rows) => {
        deliveries++;
        take(rows);
      });
      for (const { columns, fires } of pieces) {
        const send = (): Promise<void> => running.send('orders', columns, { format: 'columns' });
        const before = deliveries;
        await (fires ? firing(send) : send());
        if (!fires && deliveries > before) throw new Error('A window fired during intake.');
      }
      await firing(() => running.finish());
      return running;
    },
  };
}

export default {
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const columns = named(orderColumns(keys, events));
      yield {
        work: `${OVERLAPS} overlaps, whole job`,
        intakeWork: `${OVERLAPS} overlaps, intake`,
        keys,
        mostRounds: 5,
        ours: windows('Millrace', columns, OVERLAPS * SLIDE_MS),
        rivals: () => [windows('tumbling windows', columns, SLIDE_MS)],
      };
    }
  },
} satisfies Row;
