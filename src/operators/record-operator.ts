import { refusePromise } from '../base/checks.ts';
import { type Batch, deriveBatch, splitMarks } from '../batch/batch.ts';
import { Faults, thrownFault } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import type { RecordNode } from '../graph/nodes.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** What a function has made of some records, and which of them each value came from. */
class Harvest {
  readonly values: unknown[] = [];
  readonly parents: number[] = [];
  readonly faults = new Faults();
  /** The index of the record that the function is working on, or would be next. */
  index: number;
  count = 0;

  constructor(index: number) {
    this.index = index;
  }

  /** Bound, so that it can be handed on by itself: `words.forEach(out.collect)`. */
  readonly collect = (value: unknown): void => {
    this.count = this.values.push(value);
    this.parents.push(this.index);
  };
}

/** Runs a user's function on each record. What it collects inherits that record's timestamp. */
export class RecordOperator implements Operator {
  readonly #node: RecordNode;
  readonly #context: OperatorContext;

  constructor(node: RecordNode, context: OperatorContext) {
    this.#node = node;
    this.#context = context;
  }

  /** A flatMap can give many times what it takes, so output goes on whenever a batch is full. */
  process(batch: Batch): void {
    const context = this.#context;
    const objects = batch.records.objects();
    for (let from = 0, marksLeft = batch.marks; ; ) {
      const { values, parents, faults, index } = this.#harvest(objects, from);
      if (faults.size > 0) context.reject(batch, faults);
      const [marks, laterMarks] = splitMarks(marksLeft, index);
      context.emit(
        deriveBatch({ ...batch, marks }, objectRecords(values), Int32Array.from(parents)),
      );
      if (index === objects.length || (faults.size > 0 && context.stopsAtFault)) return;
      from = index;
      marksLeft = laterMarks;
    }
  }

  #harvest(objects: readonly unknown[], from: number): Harvest {
    const { apply, kind } = this.#node;
    const { batchSize, stopsAtFault } = this.#context;
    const out = new Harvest(from);
    for (; out.index < objects.length && out.count < batchSize; out.index++) {
      let result: unknown;
      try {
        result = apply(objects[out.index], out);
      } catch (error) {
        out.faults.add(out.index, thrownFault(error));
        if (stopsAtFault) break;
      }
      if (result instanceof Promise) refusePromise(`${kind}()`, result);
    }
    return out;
  }
}
