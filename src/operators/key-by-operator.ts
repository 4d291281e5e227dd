import { messageOf } from '../base/errors.ts';
import type { Batch } from '../batch/batch.ts';
import { type Column, mapColumn } from '../batch/column.ts';
import { EncodedKey } from '../batch/encoded-key.ts';
import { Faults } from '../batch/faults.ts';
import { describeAbsent, describeSelected, type Selector, select } from '../batch/selector.ts';
import { NULL, NUMBER, OTHER } from '../kernel/abi.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Gives a batch its column of keys, in the form that the key table takes. */
export class KeyByOperator implements Operator {
  readonly #selector: Selector;
  readonly #context: OperatorContext;

  constructor(selector: Selector, context: OperatorContext) {
    this.#selector = selector;
    this.#context = context;
  }

  process(batch: Batch): void {
    const faults = new Faults();
    let keys = select(batch.records, this.#selector, faults, 'keyBy()');
    if (keys.seen & (NULL | OTHER)) {
      keys = mapColumn(keys, (value, index) => this.#encode(value, batch, index, faults));
    }
    const keyed = { ...batch, keys };
    this.#checkPrecision(keys);
    this.#context.emit(faults.size > 0 ? this.#context.reject(keyed, faults).batch : keyed);
  }

  /** Ids are all of a size, so one key in a batch is sample enough. */
  #checkPrecision({ seen, values }: Column): void {
    if (seen !== NUMBER || !Number.isInteger(values[0]) || Number.isSafeInteger(values[0])) return;
    this.#context.warn(
      'precision',
      `${describeSelected(this.#selector, `${values[0]}`)}, which is too large for a number to hold ` +
        'exactly, so different keys may be taken as one. Write such ids as strings.',
    );
  }

  #encode(value: unknown, batch: Batch, index: number, faults: Faults): unknown {
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
      return value;
    if (value === null || value === undefined) {
      const absent = describeAbsent(this.#selector, batch.records.at(index));
      return faults.add(index, {
        reason: `${absent}, so there is no key. Name the field that has one, or filter such records out first.`,
      });
    }
    try {
      return new EncodedKey(value);
    } catch (error) {
      return faults.add(index, {
        reason:
          `${describeSelected(this.#selector, messageOf(error))}, which cannot be a key. Use a ` +
          'string, number, bigint, boolean or Date, or an array or plain object of those.',
      });
    }
  }
}
