// Late and dead records: all are counted, and a few are kept with their reasons.

import type { DeadLetter } from 'millrace';
import { cellText } from '../../../src/formats/cells.ts';
import type { LateRow } from '../job/build-job.ts';
import type { Reject, Rejects } from '../messages.ts';
import { gapText, timeText } from '../text.ts';

const MOST_LISTED = 20;
const MOST_CHARACTERS = 300;

export class RejectList<Row> {
  readonly #describe: (row: Row) => Reject;
  readonly #keeps: 'first' | 'latest';
  #rows: Row[] = [];
  #count = 0;

  constructor(describe: (row: Row) => Reject, keeps: 'first' | 'latest') {
    this.#describe = describe;
    this.#keeps = keeps;
  }

  add(rows: readonly Row[]): void {
    this.#count += rows.length;
    const all =
      this.#keeps === 'first' ? this.#rows.concat(rows) : rows.toReversed().concat(this.#rows);
    this.#rows = all.slice(0, MOST_LISTED);
  }

  get summary(): Rejects {
    return { count: this.#count, listed: this.#rows.map(this.#describe) };
  }
}

export function describeLate({ record, time, watermark }: LateRow): Reject {
  return {
    place: timeText(time),
    reason: `Its window had closed: the watermark was ${gapText(watermark + 1 - time)} further on, at ${timeText(watermark)}.`,
    record: excerptOf(record),
  };
}

export function describeDead({ position, error, record }: DeadLetter): Reject {
  return {
    place: position === null ? 'At the end' : `Line ${position}`,
    reason: error,
    record: excerptOf(record),
  };
}

function excerptOf(record: unknown): string {
  const text = cellText(record);
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}
