import { refusePromise } from '../base/checks.ts';
import { type Batch, deriveBatch, splitMarks } from '../batch/batch.ts';
import { Faults, thrownFault } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import type { RecordNode } from '../graph/nodes.ts';
import { MARK_INDEX } from '../kernel/abi.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Runs a user's function on each record. What it collects inherits that record's timestamp. */
export class RecordOperator implements Operator {
  readonly #node: RecordNode;
  readonly #context: OperatorContext;

  constructor(node: RecordNode, context: OperatorContext) {
    this.#node = node;
    this.#context = context;
  }

  process(batch: Batch): void {
    const context = this.#context;
    const { apply, kind } = this.#node;
    const objects = batch.records.objects();
    let { marks } = batch;
    let index = 0;
    // A flatMap can give many times what it takes, so output goes on whenever a batch is full.
    do {
      const faults = new Faults();
      const values: unknown[] = [];
      const parents: number[] = [];
      const out = {
        count: 0,
        collect(value: unknown): void {
          out.count = values.push(value);
          parents.push(index);
        },
      };
      for (; index < objects.length && values.length < context.batchSize; index++) {
        let result: unknown;
        try {
          result = apply(objects[index], out);
        } catch (error) {
          faults.add(index, thrownFault(error));
          if (context.stopsAtFault) index = objects.length - 1;
        }
        if (typeof result === 'object') refusePromise(`${kind}()`, result);
      }
      if (faults.size > 0) context.reject(batch, faults);
      const [passed, rest] = splitMarks(marks, MARK_INDEX, index + 1);
      marks = rest;
      context.emit(
        deriveBatch({ ...batch, marks: passed }, objectRecords(values), Int32Array.from(parents)),
      );
    } while (index < objects.length);
  }
}
