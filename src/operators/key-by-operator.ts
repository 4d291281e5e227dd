import { messageOf } from '../base/errors.ts';
import type { Batch } from '../batch/batch.ts';
import { type Column, mapColumn, numberColumn } from '../batch/column.ts';
import { encodeKey } from '../batch/encoded-key.ts';
import { Faults } from '../batch/faults.ts';
import { describeAbsent, describeSelected, type Selector, select } from '../batch/selector.ts';
import { NULL, NUMBER, OTHER } from '../kernel/abi.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Gives a batch its column of keys, in the form that the key table takes. */
export class KeyByOperator implements Operator {
  /** Absent for `windowAll`, where all records have one key. */
  readonly #selector: Selector | undefined;
  readonly #context: OperatorContext;

  constructor(selector: Selector | undefined, context: OperatorContext) {
    this.#selector = selector;
    this.#context = context;
  }

  process(batch: Batch): void {
    const selector = this.#selector;
    if (selector === undefined) {
      this.#context.emit({ ...batch, keys: numberColumn(new Uint8Array(batch.records.length)) });
      return;
    }
    const faults = new Faults();
    let keys = select(batch.records, selector, faults, 'keyBy()');
    if (keys.seen & (NULL | OTHER)) {
      keys = mapColumn(keys, (value, index) => {
        try {
          return encodeKey(value);
        } catch (error) {
          return faults.add(index, {
            reason: explain(selector, value, batch.records.at(index), error),
          });
        }
      });
    }
    const keyed = { ...batch, keys };
    this.#checkPrecision(selector, keys);
    this.#context.emit(faults.size > 0 ? this.#context.reject(keyed, faults).batch : keyed);
  }

  /** Ids are all of a size, so one key in a batch is sample enough. */
  #checkPrecision(selector: Selector, { seen, values }: Column): void {
    if (seen !== NUMBER || !Number.isInteger(values[0]) || Number.isSafeInteger(values[0])) return;
    this.#context.warn(
      'precision',
      `${describeSelected(selector, `${values[0]}`)}, which is too large for a number to hold ` +
        'exactly, so different keys may be taken as one. Write such ids as strings.',
    );
  }
}

function explain(selector: Selector, value: unknown, record: unknown, error: unknown): string {
  if (value === null || value === undefined) {
    return `${describeAbsent(selector, record)}, so there is no key. Name the field that has one, or filter such records out first.`;
  }
  return (
    `${describeSelected(selector, messageOf(error))}, which cannot be a key. Use a ` +
    'string, number, bigint, boolean or Date, or an array or plain object of those.'
  );
}
