import { sendDelaysMs } from '../probes/send-delay.ts';
import { gzippedBytes, splitBundle } from '../probes/split-bundle.ts';
import { startUps } from '../probes/start-up.ts';
import type { Row } from '../row.ts';
import { quantile, summarize } from '../statistics.ts';

const PROCESSES = 15;
const WARM_UP_SENDS = 1000;
const SENDS = 5000;

export default {
  async *readings() {
    const files = await splitBundle();
    for (const [work, some] of [
      ['Download before the start', files.filter(({ isFirst }) => isFirst)],
      ['Download with all parts', files],
    ] as const) {
      yield { work, unit: 'KB', ours: gzippedBytes(some) / 1000, spreads: [] };
    }

    const times = startUps(files, PROCESSES);
    for (const [work, part] of [
      ['Import', 'importMs'],
      ['First startJob', 'startMs'],
    ] as const) {
      const { median, spread } = summarize(times.map((one) => one[part]));
      yield { work, unit: 'ms', ours: median, spreads: [spread] };
    }

    const delays = (await sendDelaysMs(WARM_UP_SENDS + SENDS)).slice(WARM_UP_SENDS);
    for (const percentile of [50, 99]) {
      const ours = quantile(delays, percentile / 100);
      yield { work: `Send to subscriber, p${percentile}`, unit: 'ms', ours, spreads: [] };
    }
  },
} satisfies Row;
