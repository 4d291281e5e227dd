import { measureDownload } from '../probes/download.ts';
import { sendDelaysMs } from '../probes/send-delay.ts';
import { startUpTimesMs } from '../probes/start-up.ts';
import type { Row } from '../row.ts';
import { quantile, summarize } from '../statistics.ts';

const PROCESSES = 15;
const WARM_UP_SENDS = 1000;
const SENDS = 5000;

export default {
  async *readings() {
    const { firstBytes, allBytes } = await measureDownload();
    yield { work: 'Download before the start', unit: 'KB', ours: firstBytes / 1000, spreads: [] };
    yield { work: 'Download, with all parts', unit: 'KB', ours: allBytes / 1000, spreads: [] };

    const { median, spread } = summarize(await startUpTimesMs(PROCESSES));
    yield { work: 'Start-up', unit: 'ms', ours: median, spreads: [spread] };

    const delays = (await sendDelaysMs(WARM_UP_SENDS + SENDS)).slice(WARM_UP_SENDS);
    for (const percentile of [50, 99]) {
      const ours = quantile(delays, percentile / 100);
      yield { work: `Send to subscriber, p${percentile}`, unit: 'ms', ours, spreads: [] };
    }
  },
} satisfies Row;
