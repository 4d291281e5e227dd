// Millrace beside itself at a tenth of the size. A ratio of 1 is the same cost for each event or
// timer, and 0.5 is twice the cost.

import job from '../../examples/spend/job.ts';
import { named, orderColumns } from '../events.ts';
import { millrace } from '../millrace.ts';
import { bytesHeldAfter } from '../probes/memory.ts';
import { WindowLoop } from '../rivals/window-loop.ts';
import type { Contender, Row } from '../row.ts';
import { grouped } from '../tables.ts';
import { liveTimers } from '../timer-job.ts';

const GROWTH = 10;
/** The usual 2 million events give 100,000 timers. */
const EVENTS_PER_TIMER = 20;

function windows(keys: number, count: number): Contender {
  const columns = named(orderColumns(keys, count));
  const { user, ts, money } = columns;
  return {
    ...millrace(job, (running) => running.send('orders', columns, { format: 'columns' })),
    count,
    reference(take) {
      const loop = new WindowLoop(take);
      for (let index = 0; index < count; index++) loop.add(user[index], ts[index], money[index]);
      loop.finish();
    },
  };
}

export default {
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      yield {
        work: 'Ten times the events',
        keys,
        mostRounds: 3,
        ours: windows(keys, GROWTH * events),
        rivals: () => [{ ...windows(keys, events), name: `${grouped(events)} events` }],
      };
    }
    const timers = Math.ceil(events / EVENTS_PER_TIMER);
    yield {
      work: 'Ten times the live timers',
      mostRounds: 5,
      ours: liveTimers(GROWTH * timers),
      rivals: () => [{ ...liveTimers(timers), name: `${grouped(timers)} timers` }],
    };
  },

  async *readings({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const held = bytesHeldAfter(keys, [0, events, GROWTH * events]);
      const [idle, theirs, ours] = held.map((bytes) => bytes / 2 ** 20);
      if (keys === keyCounts[0]) {
        yield { work: 'Memory before any event', unit: 'MB', ours: idle, spreads: [] };
      }
      yield {
        work: `Memory after ${grouped(GROWTH * events)} events`,
        keys,
        unit: 'MB',
        rival: `after ${grouped(events)}`,
        ours,
        theirs,
        ratio: theirs / ours,
        spreads: [],
      };
    }
  },
} satisfies Row;
