import type { Cells } from './instance.ts';
import type { Kernel } from './kernel.ts';

export interface ParsedDates {
  /** Epoch milliseconds, or NaN where a cell is not a year-first date. */
  readonly times: Float64Array;
  /** 1 where the date names its zone. The others have been read as UTC. */
  readonly zoned: Uint8Array;
}

export function parseDates(kernel: Kernel, cells: Cells): ParsedDates {
  return kernel.scoped(() => {
    const length = cells.values.length;
    const times = kernel.scratch(length * 8);
    const zoned = kernel.scratch(length);
    kernel.wasm.parseDates(...kernel.putCells(cells), length, times, zoned);
    return {
      times: kernel.doubles(times, length).slice(),
      zoned: kernel.bytes.slice(zoned, zoned + length),
    };
  });
}
