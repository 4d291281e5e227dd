import { messageOf } from '../base/errors.ts';
import { type Batch, pickBatch } from '../batch/batch.ts';
import { mapColumn } from '../batch/column.ts';
import { EncodedKey } from '../batch/encoded-key.ts';
import { Faults } from '../batch/faults.ts';
import { describeAbsent, describeSelected, type Selector, select } from '../batch/selector.ts';
import { NULL, OTHER } from '../kernel/abi.ts';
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
    this.#context.emit(
      faults.size > 0 ? pickBatch(keyed, this.#context.reject(batch, faults)) : keyed,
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
