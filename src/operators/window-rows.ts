import { blankRecord } from '../batch/records.ts';
import type { BuiltInAggregate } from '../graph/nodes.ts';
import {
  CELL_COUNT,
  CELL_TIME,
  MEASURE_COUNT,
  MEASURE_MAX,
  MEASURE_MIN,
  MEASURE_SUM,
} from '../kernel/abi.ts';
import type { Firing, SlicedWindows } from '../kernel/sliced-windows.ts';

/** A built-in aggregate, and where its measure lies in a cell. */
export interface PlacedAggregate extends BuiltInAggregate {
  readonly offset: number;
}

const PARTS = { sum: MEASURE_SUM, avg: MEASURE_SUM, min: MEASURE_MIN, max: MEASURE_MAX };

/** Turns fired cells into `{ key, start, end, ...aggregates }` rows. */
export function windowRows(
  { keyIds, cells }: Firing,
  { keys, cellWidth }: SlicedWindows,
  sizeMs: number,
  aggregates: readonly PlacedAggregate[],
): unknown[] {
  const blank = blankRecord(['key', 'start', 'end', ...aggregates.map(({ name }) => name)]);
  const rows = new Array<unknown>(keyIds.length);
  for (let index = 0; index < keyIds.length; index++) {
    const cell = index * cellWidth;
    const row = { ...blank };
    row.key = keys.keyOf(keyIds[index]);
    row.start = cells[cell + CELL_TIME] - sizeMs;
    row.end = cells[cell + CELL_TIME];
    for (const aggregate of aggregates) row[aggregate.name] = resultOf(aggregate, cells, cell);
    rows[index] = row;
  }
  return rows;
}

function resultOf(
  { statistic, offset }: PlacedAggregate,
  cells: Float64Array,
  cell: number,
): number | null {
  if (statistic === 'count') return cells[cell + CELL_COUNT];
  const count = cells[cell + offset + MEASURE_COUNT];
  if (count === 0) return null;
  const value = cells[cell + offset + PARTS[statistic]];
  return statistic === 'avg' ? value / count : value;
}
