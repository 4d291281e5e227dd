// The job as a careful programmer would write it by hand: decode a large piece at a time, parse
// each line, and keep a Map of totals for each open window.

import type { Order } from '../examples/spend/job.ts';
import type { Spend } from './events.ts';
import type { Take } from './race.ts';

const SIZE_MS = 5000;
const BOUND_MS = 3000;
const PIECE_BYTES = 64 * 1024;
const LINE_FEED = 10;

export function jsonLoop(bytes: Uint8Array, take: Take): void {
  const decoder = new TextDecoder();
  const open = new Map<number, Map<string, Spend>>();
  let watermark = -Infinity;
  let firstEnd = Infinity;

  const fire = (): void => {
    while (open.size > 0 && firstEnd - 1 <= watermark) {
      take([...(open.get(firstEnd)?.values() ?? [])]);
      open.delete(firstEnd);
      firstEnd = Math.min(...open.keys());
    }
  };

  const add = ({ user, ts, money }: Order): void => {
    const end = (Math.floor(ts / SIZE_MS) + 1) * SIZE_MS;
    if (end - 1 <= watermark) return;
    let totals = open.get(end);
    if (!totals) {
      totals = new Map();
      open.set(end, totals);
      firstEnd = Math.min(firstEnd, end);
    }
    const row = totals.get(user);
    if (row) {
      row.orders++;
      row.total += money;
    } else {
      totals.set(user, { key: user, start: end - SIZE_MS, end, orders: 1, total: money });
    }
    watermark = Math.max(watermark, ts - BOUND_MS - 1);
    if (firstEnd - 1 <= watermark) fire();
  };

  for (let at = 0; at < bytes.length; ) {
    const pieceEnd = bytes.indexOf(LINE_FEED, at + PIECE_BYTES) + 1 || bytes.length;
    const text = decoder.decode(bytes.subarray(at, pieceEnd));
    for (let start = 0, end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
      add(JSON.parse(text.slice(start, end)));
      start = end + 1;
    }
    at = pieceEnd;
  }
  watermark = Infinity;
  fire();
}
