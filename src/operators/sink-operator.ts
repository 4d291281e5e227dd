import type { Batch } from '../batch/batch.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Hands records out of the job. */
export function sinkOperator(
  write: (rows: readonly unknown[], positions: Int32Array) => void,
  context: OperatorContext,
): Operator {
  return {
    process(batch: Batch): void {
      if (batch.records.length > 0) write(batch.records.objects(), batch.positions);
      // Nothing is downstream, but this is how rows out and the watermark are counted.
      context.emit(batch);
    },
  };
}
