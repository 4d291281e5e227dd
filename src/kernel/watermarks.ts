import { MARK_POSITION, MARK_WIDTH } from './abi.ts';
import type { Kernel } from './kernel.ts';

/**
 * A mark `lagMs` behind each timestamp that is later than `latest` and all before it, with that
 * record's position. Gives nothing unless every timestamp is whole and in range.
 */
export function raiseWatermarks(
  kernel: Kernel,
  timestamps: Float64Array,
  positions: Int32Array,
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
    if (count < 0) return undefined;
    const raised = kernel.doubles(marks, count * MARK_WIDTH).slice();
    for (let at = MARK_POSITION; at < raised.length; at += MARK_WIDTH)
      raised[at] = positions[raised[at]];
    return raised;
  });
}
