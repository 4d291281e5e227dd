import type { Cells } from './instance.ts';
import type { Kernel } from './kernel.ts';
import type { KeyTable } from './key-table.ts';

export interface Rolled {
  /** After each record that has a number, its key's result. */
  readonly results: Float64Array;
  /** 1 where a record is its key's first, or has set a new extreme. */
  readonly leads: Uint8Array;
}

/** `rule` is `ROLL_SUM`, `ROLL_MIN` or `ROLL_MAX`. The results so far are kept in `keys`. */
export function roll(
  kernel: Kernel,
  keys: KeyTable,
  ids: Int32Array,
  { kinds, values }: Cells,
  rule: number,
  takesTies: boolean,
): Rolled {
  return kernel.scoped(() => {
    const { length } = ids;
    const idsAddress = kernel.scratch(length * 4);
    kernel.integers(idsAddress, length).set(ids);
    const results = kernel.putDoubles(values);
    const leads = kernel.scratch(length);
    const kindsAddress = kernel.putBytes(kinds);
    kernel.wasm.roll(
      keys.address,
      idsAddress,
      kindsAddress,
      results,
      leads,
      length,
      rule,
      takesTies,
    );
    return {
      results: kernel.doubles(results, length).slice(),
      leads: kernel.bytes.slice(leads, leads + length),
    };
  });
}
