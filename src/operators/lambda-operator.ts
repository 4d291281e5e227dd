import { refusePromise } from '../base/checks.ts';
import { JobError } from '../base/errors.ts';
import type { Lambda } from '../base/functions.ts';
import { type Batch, pickFrame, splitMarks } from '../batch/batch.ts';
import { Faults, thrownFault } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import { callAt, siteOf } from '../batch/sites.ts';
import type { Operator, OperatorContext } from './operator.ts';

/**
 * Runs a `map` or `filter` that is only a lambda. It has no state, and gives at most one result for
 * a record, so the results can keep the batch's timestamps, positions and watermarks.
 */
export class LambdaOperator implements Operator {
  readonly #context: OperatorContext;
  readonly #kind: 'map' | 'filter';
  readonly #lambda: Lambda;
  readonly #site: number;

  constructor(context: OperatorContext, kind: 'map' | 'filter', lambda: Lambda) {
    this.#context = context;
    this.#kind = kind;
    this.#lambda = lambda;
    this.#site = siteOf(lambda);
  }

  process(batch: Batch): void {
    const [context, lambda, site] = [this.#context, this.#lambda, this.#site];
    const isMap = this.#kind === 'map';
    const objects = batch.records.objects();
    const faults = new Faults();
    const results = new Array<unknown>(objects.length);
    const sources = new Int32Array(objects.length);
    let [index, count] = [0, 0];
    let failure: JobError | undefined;
    for (; index < objects.length; index++) {
      try {
        const result = callAt(site, lambda, objects[index]);
        if (result instanceof Promise) refusePromise(`${this.#kind}()`, result);
        if (!isMap && !result) continue;
        results[count] = isMap ? result : objects[index];
        sources[count++] = index;
      } catch (error) {
        if (error instanceof JobError) failure = error;
        else faults.add(index, thrownFault(error));
        if (failure || context.stopsAtFault) break;
      }
    }
    results.length = count;
    if (faults.size > 0) context.reject(batch, faults);

    // What came before a failure still goes on, as it would have in a smaller batch.
    const { positions, timestamps, hasOddTimes } = batch;
    const [marks] = splitMarks(batch.marks, index);
    const whole = { positions, marks, timestamps, hasOddTimes };
    const frame = count === objects.length ? whole : pickFrame(whole, sources.subarray(0, count));
    if (count + marks.length > 0) context.emit({ ...frame, records: objectRecords(results) });
    if (failure) throw failure;
  }
}
