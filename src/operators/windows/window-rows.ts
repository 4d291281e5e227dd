import type { Records } from '../../batch/records.ts';
import {
  CELL_COUNT,
  CELL_TIME,
  MEASURE_COUNT,
  MEASURE_MAX,
  MEASURE_MIN,
  MEASURE_SUM,
  SESSION_TRAILER_WIDTH,
} from '../../kernel/abi.ts';

/** A built-in aggregate, and where its measure lies in a cell. */
export interface PlacedAggregate {
  readonly name: string;
  readonly statistic: 'count' | keyof typeof PARTS;
  readonly offset: number;
}

const PARTS = { sum: MEASURE_SUM, avg: MEASURE_SUM, min: MEASURE_MIN, max: MEASURE_MAX };

/** Windows as the kernel fired them, `cellWidth` doubles for each key. Sessions have no size. */
export interface Fired {
  readonly keys: readonly unknown[];
  readonly hasComposites: boolean;
  readonly cells: Float64Array;
  readonly cellWidth: number;
  readonly sizeMs: number | undefined;
  readonly aggregates: readonly PlacedAggregate[];
}

/** `{ key, start, end, ...aggregates }` rows. A table never has them made: it reads the cells. */
export function firedRecords(fired: Fired): Records & Fired {
  let rows: unknown[] | undefined;
  const objects = (): unknown[] => (rows ??= windowRows(fired));
  return {
    ...fired,
    length: fired.keys.length,
    at: (index) => objects()[index],
    objects,
    column: () => undefined,
  };
}

export function windowRows({
  keys,
  cells,
  cellWidth,
  sizeMs,
  aggregates,
}: Fired): Record<string, unknown>[] {
  const rows = new Array<Record<string, unknown>>(keys.length);
  const [first, second, ...others] = aggregates;
  // A large number is an object of its own. Fields that have held null can share one between rows.
  const bounds: Record<string, number | null> = { start: null, end: null };
  for (let index = 0, end = Number.NaN; index < keys.length; index++) {
    const cell = index * cellWidth;
    if (sizeMs === undefined || end !== cells[cell + CELL_TIME]) {
      end = cells[cell + CELL_TIME];
      bounds.start = sizeMs ? end - sizeMs : cells[cell + cellWidth - SESSION_TRAILER_WIDTH];
      bounds.end = end;
    }
    const key = keys[index];
    const result = resultOf(first, cells, cell);
    // One literal is several times faster to make and to collect than an object built up in a loop.
    const row: Record<string, unknown> = second
      ? {
          key,
          start: null,
          end: null,
          [first.name]: result,
          [second.name]: resultOf(second, cells, cell),
        }
      : { key, start: null, end: null, [first.name]: result };
    row.start = bounds.start;
    row.end = bounds.end;
    for (const other of others) row[other.name] = resultOf(other, cells, cell);
    rows[index] = row;
  }
  return rows;
}

export function resultOf(
  { statistic, offset }: PlacedAggregate,
  cells: Float64Array,
  cell: number,
): number | null {
  if (statistic === 'count') {
    // An integer that the engine knows to be small is stored in the row, not beside it.
    const records = cells[cell + CELL_COUNT];
    return records < 2 ** 30 ? records | 0 : records;
  }
  const count = cells[cell + offset + MEASURE_COUNT];
  if (count === 0) return null;
  const value = cells[cell + offset + PARTS[statistic]];
  return statistic === 'avg' ? value / count : value;
}
