import { MARK_WIDTH } from './abi.ts';
import type { Kernel } from './kernel.ts';

/**
 * A mark `lagMs` behind each timestamp that is later than `latest` and all before it, with that
 * record's index as its position. Gives nothing unless every timestamp is whole and in range.
 */
export function raiseWatermarks(
  kernel: Kernel,
  timestamps: Float64Array,
  latest: number,
  lagMs: number,
): Float64Array | undefined {
  return kernel.scoped(() => {
    const { length } = timestamps;
    const marks = kernel.scratch(length * MARK_WIDTH * 8);
    const count = kernel.wasm.raiseWatermarks(
      kernel.putDoubles(timestamps),
      length,
      latest,
      lagMs,
      marks,
    );
    return count < 0 ? undefined : kernel.doubles(marks, count * MARK_WIDTH).slice();
  });
}
