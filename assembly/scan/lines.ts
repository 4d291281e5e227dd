// Plain text: each line is a row, blank ones too.

import { SOUND } from '../../src/kernel/abi';
import { CARRIAGE_RETURN, LINE_FEED, findAny } from './ascii';
import { Scan } from './scan';

export function findLineEnd(from: usize): usize {
  return findAny(from, LINE_FEED, CARRIAGE_RETURN, LINE_FEED);
}

export function scanLines(): void {
  while (Scan.wantsRow()) {
    const lineEnd = findLineEnd(Scan.cursor);
    if (Scan.isOpenEnded(lineEnd)) return;
    Scan.addRow(lineEnd, SOUND, 0);
    Scan.passLineEnd(lineEnd);
  }
}
