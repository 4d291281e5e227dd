// A kernel window's results are read from its cells, so that each row is made once, as `select` asks for it.

import type { Records } from '../../batch/records.ts';
import { CELL_TIME, SESSION_TRAILER_WIDTH } from '../../kernel/abi.ts';
import { type Fired, resultOf } from '../../operators/windows/window-rows.ts';
import type { Getter } from '../expressions/evaluate.ts';

/** Nothing unless the records come straight from the kernel. */
export function firedField(records: Records | Fired, name: string): Getter<number> | undefined {
  if (!('cells' in records)) return undefined;
  const { keys, cells, cellWidth, sizeMs, aggregates } = records;
  if (name === 'key') return (row) => keys[row];
  if (name === 'end') return bound(records, CELL_TIME, 0);
  if (name === 'start') {
    return sizeMs
      ? bound(records, CELL_TIME, -sizeMs)
      : bound(records, cellWidth - SESSION_TRAILER_WIDTH, 0);
  }
  const aggregate = aggregates.find((one) => one.name === name);
  return aggregate && ((row) => resultOf(aggregate, cells, row * cellWidth));
}

/** Whether they come from the kernel, with no key that has parts or stands for null. */
export function hasPlainKeys(records: Records | Fired): boolean {
  return 'cells' in records && !records.hasComposites;
}

/** A large number is an object of its own, which neighbouring rows can share. */
function bound({ cells, cellWidth }: Fired, offset: number, shiftMs: number): Getter<number> {
  let shared: number | null = null;
  return (row) => {
    const time = cells[row * cellWidth + offset] + shiftMs;
    if (time !== shared) shared = time;
    return shared;
  };
}
