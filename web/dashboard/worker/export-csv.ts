import { CsvWriter } from '../../../src/formats/csv/writer.ts';
import type { RowStore } from './row-store.ts';
import type { KeyTotal } from './totals.ts';

const ROWS_AT_ONCE = 10_000;
/** Without it, Excel does not read UTF-8. */
const BYTE_ORDER_MARK = '\ufeff';

/** Every window's row, in the order that they fired. */
export function csvOf(store: RowStore, keys: readonly KeyTotal[]): Blob {
  const writer = new CsvWriter(',');
  const rowAt = (row: number): object => {
    const { key } = keys[store.keyIdAt(row)];
    return {
      ...(key !== undefined && { key }),
      start: new Date(store.startAt(row)),
      end: new Date(store.endAt(row)),
      ...Object.fromEntries(store.metrics.map((metric) => [metric, store.valueAt(row, metric)])),
    };
  };
  const parts: BlobPart[] = [BYTE_ORDER_MARK];
  for (let first = 0; first < store.length; first += ROWS_AT_ONCE) {
    const length = Math.min(ROWS_AT_ONCE, store.length - first);
    parts.push(
      new Blob([writer.write(Array.from({ length }, (_, index) => rowAt(first + index)))]),
    );
  }
  return new Blob(parts, { type: 'text/csv' });
}
