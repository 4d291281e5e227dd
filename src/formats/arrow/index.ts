import {
  binary,
  bool,
  columnFromArray,
  field,
  float64,
  int64,
  list,
  nullType,
  struct,
  TimeUnit,
  tableFromColumns,
  tableToIPC,
  timestamp,
  utf8,
} from '@uwdata/flechette';
import { isIterable } from '../../base/checks.ts';
import { describe, MillraceError } from '../../base/errors.ts';
import { ArrowWriter, type Encoder, joined } from './writer.ts';

// Named one by one, so that a bundler can leave out the rest of Flechette.
const ENCODER: Encoder = {
  binary,
  bool,
  columnFromArray,
  field,
  float64,
  int64,
  list,
  nullType,
  struct,
  TimeUnit,
  tableFromColumns,
  tableToIPC,
  timestamp,
  utf8,
};

/**
 * Rows as an Arrow IPC stream, with a column for each field that any of them has.
 *
 * @example
 * const { rows } = await running.read('spend');
 * const bytes = toArrow(rows);
 */
export function toArrow(rows: Iterable<unknown>): Uint8Array<ArrayBuffer> {
  if (typeof rows === 'string' || !isIterable(rows))
    throw new MillraceError(`toArrow() takes an iterable of rows, not ${describe(rows)}.`);
  const writer = new ArrowWriter(ENCODER, { form: 'stream', mostHeldRows: 0 });
  return joined([writer.write([...rows]), writer.end()]);
}
