import { toTaggedJson } from '../base/tagged-json.ts';
import { type AggregateFunction, builtInsOf } from '../graph/nodes.ts';
import { FunctionWindowOperator } from '../operators/function-window-operator.ts';
import { KeyByOperator } from '../operators/key-by-operator.ts';
import type { Operator, OperatorContext } from '../operators/operator.ts';
import { RecordOperator } from '../operators/record-operator.ts';
import { sinkOperator } from '../operators/sink-operator.ts';
import { SlicedWindowOperator } from '../operators/sliced-window-operator.ts';
import { TimestampsOperator } from '../operators/timestamps-operator.ts';
import type { TimeSource } from '../operators/window-clock.ts';
import type { Step } from '../plan/plan.ts';

/** Where sinks write. A line's position is that of the source record that caused it. */
export interface Outlet {
  deliver(output: string, rows: readonly unknown[]): void;
  print(text: string, position: number): void;
}

export function createOperator(
  { node, timeSource }: Step,
  context: OperatorContext,
  outlet: Outlet,
): Operator {
  switch (node.kind) {
    case 'input':
    case 'collection':
      return { process: context.emit };
    case 'map':
    case 'filter':
    case 'flatMap':
      return new RecordOperator(node, context);
    case 'timestamps':
      return new TimestampsOperator(node, context);
    case 'keyBy':
      return new KeyByOperator(node.selector, context);
    case 'window': {
      const builtIns = builtInsOf(node);
      const source = timeSource as TimeSource;
      if (builtIns) return new SlicedWindowOperator(node.shape, builtIns, source, context);
      const aggregateFunction = node.aggregation as AggregateFunction<unknown, unknown, unknown>;
      return new FunctionWindowOperator(node.shape, aggregateFunction, source, context);
    }
    case 'output':
      return sinkOperator((rows) => outlet.deliver(node.name, rows), context);
    case 'print': {
      const prefix = node.label ? `${node.label}> ` : '';
      return sinkOperator((rows, positions) => {
        for (const [index, row] of rows.entries())
          outlet.print(prefix + printed(row), positions[index]);
      }, context);
    }
    case 'collect':
      return sinkOperator((rows) => {
        for (const row of rows) node.into.push(row);
      }, context);
  }
}

/** As Flink prints: a tuple in parentheses, and an object by its `toString` if it has its own. */
function printed(value: unknown): string {
  if (Array.isArray(value)) return `(${value.map(printed).join(',')})`;
  if (value instanceof Date) return value.toJSON();
  if (typeof value !== 'object' || value === null) return String(value);
  const hasOwnWords =
    typeof value.toString === 'function' && value.toString !== Object.prototype.toString;
  return hasOwnWords ? String(value) : toTaggedJson(value);
}
