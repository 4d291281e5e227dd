import type { Order } from '../../examples/spend/job.ts';
import type { Take } from '../race.ts';
import { textPieces } from './pieces.ts';
import { WindowLoop } from './window-loop.ts';

export function jsonLoop(bytes: Uint8Array, take: Take): WindowLoop {
  const loop = new WindowLoop(take);
  for (const text of textPieces(bytes)) {
    for (let start = 0, end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
      const { user, ts, money }: Order = JSON.parse(text.slice(start, end));
      loop.add(user, ts, money);
      start = end + 1;
    }
  }
  return loop.finish();
}
