import { printed } from '../base/printed.ts';
import type { Batch } from '../batch/batch.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Hands records to the host. */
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

/** Prints as Flink does, after `label> `, `3> ` or `label:3> `. */
export function printOperator(
  label: string | undefined,
  isError: boolean,
  context: OperatorContext,
): Operator {
  const tags = [label, context.parallelism > 1 && context.subtask + 1].filter(Boolean);
  const prefix = tags.length > 0 ? `${tags.join(':')}> ` : '';
  return sinkOperator((rows, positions) => {
    for (const [index, row] of rows.entries()) {
      context.print(prefix + printed(row), positions[index], isError);
    }
  }, context);
}
