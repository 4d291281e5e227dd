import type { Batch } from '../batch/batch.ts';
import { columnOf } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { EVENT_TIME } from '../kernel/abi.ts';
import { type Rolled, roll } from '../kernel/rolling.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { StateColumn } from '../state/state-column.ts';
import { ElementOperator } from './element-operator.ts';
import { FieldFold, type Valued } from './field-fold.ts';
import { type Fold, type FoldSpec, foldOf } from './folds.ts';
import type { OwnState } from './happenings.ts';
import type { OperatorContext } from './operator.ts';

/** Gives a key's result so far for each of its records, or in batch mode only the last result. */
export class RollingOperator extends ElementOperator {
  readonly #fold: Fold;
  readonly #held: StateColumn;
  /** The current batch, as the kernel has worked it out. A record with a fault has no item. */
  #rolled: (Rolled & { items: (Valued | null)[] }) | undefined;

  constructor(context: OperatorContext, where: string, fold: FoldSpec) {
    super(context, { where, isKeyed: true });
    const store = this.store as KeyedStore;
    this.#fold = foldOf(fold, context, store);
    // A field fold replaces its accumulators and never changes one, so they need no copying.
    const copy = this.#fold instanceof FieldFold ? (held: unknown) => held : undefined;
    this.#held = store.catalog.addOwn(`the state of ${context.name}`, { copy });
    this.layout = `a rolling result: ${this.#fold.layout}`;
    if (this.#isInKernel) store.keys.firedBy = [0, 0, 0];
  }

  /** While the kernel keeps its results in the keys' runs, no timers can be there. */
  override rollback(): void {
    if (this.#isInKernel) this.store?.keys.rollback();
    else super.rollback();
  }

  ownState(run: DataView): OwnState {
    const held = this.#held.get() as Valued | undefined;
    if (held === undefined) return {};
    const isRolled = this.#isInKernel && run.byteLength > 0;
    const latest = isRolled ? { ...held, value: run.getFloat64(0, true) } : held;
    return { state: { result: this.#fold.result(latest) } };
  }

  protected override onBatch({ records }: Batch, keyIds: Int32Array): void {
    if (!this.#isInKernel) return;
    const fold = this.#fold as FieldFold;
    const faults = new Faults();
    const items = records
      .objects()
      .map((record, index) => faults.attempt(index, () => fold.prepare(record)));
    const values = columnOf(items.map((item) => item?.value));
    const { rule, takesTies } = fold.rule;
    const { keys } = this.store as KeyedStore;
    this.#rolled = { ...roll(this.context.kernel, keys, keyIds, values, rule, takesTies), items };
  }

  protected onRecord(record: unknown): void {
    const fold = this.#fold;
    const item = this.#rolled?.items[this.index] ?? (fold.prepare ? fold.prepare(record) : record);
    const isRolled = this.#rolled && typeof (item as Valued).value === 'number';
    const held = isRolled ? this.#takeRolled(item as Valued) : fold.add(this.#held.get(), item);
    if (!isRolled) this.#held.set(held);
    if (this.context.isBatchMode) this.setTimer(EVENT_TIME, Infinity);
    else this.out.add(fold.result(held));
  }

  protected override onTimer(): void {
    this.out.add(this.#fold.result(this.#held.get()));
    this.#held.set(undefined);
  }

  get #isInKernel(): boolean {
    return this.#fold instanceof FieldFold && !this.context.isBatchMode;
  }

  /** The kernel has the number, and the column only the record that goes with it. */
  #takeRolled(item: Valued): Valued {
    const fold = this.#fold as FieldFold;
    const { results, leads } = this.#rolled as Rolled;
    let held = this.#held.get() as Valued | undefined;
    if (held) fold.checkType(held, item);
    if (!held || (fold.rule.isBy && leads[this.index])) {
      held = fold.lead(item);
      this.#held.set(held);
    }
    return { record: held.record, value: results[this.index] };
  }
}
