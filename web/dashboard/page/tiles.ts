// The row of figures about the run itself.

import { counted, grouped } from '../../../src/base/errors.ts';
import { byId, setText } from '../../common/dom.ts';
import { lengthMsOf } from '../job/sizes.ts';
import type { Order, Summary } from '../messages.ts';
import { bytesText, compactText, gapText, timeText } from '../text.ts';

import { Pace } from './pace.ts';

let pace = new Pace();

export function showTiles(summary: Summary, order: Order): void {
  const { records, late, dead } = summary;
  const rate = pace.measure(summary);
  const duration = summary.state === 'running' ? '' : ` for ${gapText(summary.elapsedMs)}`;
  setTile('records', grouped(records), counted(summary.rowCount, 'result row'));
  setTile('throughput', `${compactText(rate.records)}/s`, `${bytesText(rate.bytes)}/s${duration}`);
  setTile('watermark', ...watermarkOf(summary, order));
  for (const [id, { count }] of Object.entries({ late, dead })) {
    const percent = (100 * count) / Math.max(1, records);
    const share = `${percent < 0.1 ? 'Under 0.1' : percent.toFixed(1)}% of records`;
    setTile(id, grouped(count), count > 0 ? share : 'None');
    byId(id).classList.toggle('raised', count > 0);
  }
}

export function clearTiles(): void {
  pace = new Pace();
  for (const id of ['records', 'throughput', 'watermark', 'late', 'dead']) {
    setTile(id, '–', '\u00a0');
    byId(id).classList.remove('raised');
  }
}

function watermarkOf(
  { state, watermark }: Summary,
  { plan }: Order,
): [figure: string, note: string] {
  if (state !== 'running') {
    return [
      'End of input',
      watermark === undefined ? 'Every window has closed' : `Was ${timeText(watermark)}`,
    ];
  }
  if (!plan.wait) return ['Held back', 'Until the file ends'];
  if (watermark === undefined) return ['–', 'Waiting for a record'];
  const [day, clock] = timeText(watermark).split(' ');
  return [`${clock} UTC`, `${day}, lag ${gapText(lengthMsOf(plan.wait))}`];
}

function setTile(id: string, figure: string, note: string): void {
  setText(id, figure);
  setText(`${id}-note`, note);
}
