import { checkChoice } from '../base/checks.ts';
import { InputSelection } from '../base/functions.ts';
import { type Batch, markBatch, walkBatch } from '../batch/batch.ts';
import { type Held, HeldBatchBuilder, heldAt } from '../batch/held.ts';
import type { OperatorContext, Saved } from './operator.ts';

export interface Selecting {
  /** Asked before every record. */
  select(): InputSelection;
  run(batch: Batch): void;
  endInput(side: number): void;
}

/**
 * Holds the records of an input that is not selected. Watermarks wait behind them, so that holding
 * makes nothing late.
 */
export class InputSelector {
  readonly #context: OperatorContext;
  readonly #operator: Selecting;
  readonly #builder = new HeldBatchBuilder();
  /** Each input's records from `heads` on, with null for its end. */
  #queues: (Held | null)[][] = [[], []];
  #heads = [0, 0];
  readonly #ended = [false, false];
  #heldWatermark: number | undefined;

  constructor(context: OperatorContext, operator: Selecting) {
    this.#context = context;
    this.#operator = operator;
  }

  take(batch: Batch): void {
    const [queues, heads, watermark] = [[...this.#queues], [...this.#heads], this.#heldWatermark];
    const lengths = queues.map(({ length }) => length);
    this.#context.journal.onRollback(() => {
      this.#queues = queues.map((queue, side) => queue.slice(0, lengths[side]));
      this.#heads = heads;
      this.#heldWatermark = watermark;
    });
    walkBatch(
      batch,
      (index) => {
        const record = heldAt(batch, index);
        this.#queues[record.side].push(record);
        this.#release(batch.positions[index]);
      },
      (time, position) => {
        this.#heldWatermark = time;
        this.#release(position);
      },
    );
  }

  endInput(side: number): void {
    this.#queues[side].push(null);
    this.#release(0);
  }

  save(): Saved {
    const waiting = this.#queues.map((queue, side) => queue.slice(this.#heads[side]));
    const fields = {
      ended: this.#ended,
      ending: waiting.map((queue) => queue.includes(null)),
      heldWatermark: this.#heldWatermark,
    };
    return { fields, held: waiting.flat().filter((record) => record !== null) };
  }

  restore({ fields, held = [] }: Saved): void {
    const { ended = [], ending = [] } = fields as Record<string, boolean[]>;
    for (const record of held) this.#queues[record.side].push(record);
    for (const side of [0, 1]) if (ending[side]) this.#queues[side].push(null);
    Object.assign(this.#ended, ended);
    this.#heldWatermark = fields.heldWatermark as number | undefined;
  }

  #release(position: number): void {
    for (let side = this.#nextSide(); side >= 0; side = this.#nextSide()) {
      const record = this.#queues[side][this.#heads[side]++];
      if (this.#heads[side] === this.#queues[side].length) {
        this.#queues[side] = [];
        this.#heads[side] = 0;
      }
      if (record) {
        this.#builder.addHeld(record, position);
        this.#operator.run(this.#builder.take());
      } else {
        this.#ended[side] = true;
        this.#operator.endInput(side);
      }
    }
    const watermark = this.#heldWatermark;
    if (watermark === undefined || this.#queues.some((queue, side) => queue[this.#heads[side]]))
      return;
    this.#heldWatermark = undefined;
    this.#operator.run(markBatch(watermark, position));
  }

  /** Once the selected input has ended, the other is read whatever the selection. */
  #nextSide(): number {
    if (this.#queues.every(({ length }) => length === 0)) return -1;
    const selection = this.#operator.select();
    checkChoice('What nextSelection() gives', selection ?? null, Object.keys(InputSelection));
    const only = ['FIRST', 'SECOND'].indexOf(selection);
    const isFree = only < 0 || this.#ended[only];
    return this.#queues.findIndex(({ length }, side) => length > 0 && (isFree || side === only));
  }
}
