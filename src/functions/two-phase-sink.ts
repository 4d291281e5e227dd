import { type ListState, ListStateDescriptor } from '../state/list-state.ts';
import type { SinkContext } from './io-functions.ts';
import {
  AbstractRichFunction,
  type FunctionInitializationContext,
  type FunctionSnapshotContext,
} from './rich-functions.ts';

/**
 * A sink whose writes count exactly once. Each checkpoint pre-commits the open transaction, and
 * commits it once the checkpoint is stored. A transaction is kept in checkpoints, so it must be data,
 * such as an id. Every method may return a promise, and none is called while another is at work,
 * unless that has not answered when the job stops.
 */
export abstract class TwoPhaseCommitSinkFunction<T, Transaction> extends AbstractRichFunction {
  /**
   * @internal A second function, which is opened after this one and closed before it. No subclass can
   * keep its hooks from being called.
   */
  readonly $companion: object = new Transactions(this);

  abstract beginTransaction(): Transaction | PromiseLike<Transaction>;

  abstract invoke(transaction: Transaction, value: T, context: SinkContext): unknown;

  /** Called once it has had the records at hand: the time to write them. */
  endBatch(_transaction: Transaction): unknown {
    return undefined;
  }

  /** After this, `commit` must succeed sooner or later, even in another process. */
  abstract preCommit(transaction: Transaction): unknown;

  /** It may be called again for a transaction that it has committed. */
  abstract commit(transaction: Transaction): unknown;

  /** It may be called again too. */
  abstract abort(transaction: Transaction): unknown;

  /** For a transaction that a restored checkpoint has as pre-committed. */
  recoverAndCommit(transaction: Transaction): unknown {
    return this.commit(transaction);
  }

  /** For the transaction that was begun at a restored checkpoint. */
  recoverAndAbort(transaction: Transaction): unknown {
    return this.abort(transaction);
  }

  initializeState(_context: FunctionInitializationContext): void {}

  snapshotState(_context: FunctionSnapshotContext): void {}

  notifyCheckpointComplete(_checkpointId: number): unknown {
    return undefined;
  }
}

interface Stored<Transaction> {
  readonly transaction: Transaction;
  readonly isPrepared: boolean;
}

/** Takes one sink's transactions through their phases. */
class Transactions<T, Transaction> {
  readonly #sink: TwoPhaseCommitSinkFunction<T, Transaction>;
  #stored!: ListState<Stored<Transaction>>;
  #open: { readonly transaction: Transaction } | undefined;
  /** Oldest first. */
  readonly #prepared: { readonly transaction: Transaction; readonly checkpointId: number }[] = [];
  #hasFinished = false;

  constructor(sink: TwoPhaseCommitSinkFunction<T, Transaction>) {
    this.#sink = sink;
  }

  initializeState(context: FunctionInitializationContext): void {
    const descriptor = new ListStateDescriptor<Stored<Transaction>>('$transactions');
    this.#stored = context.getOperatorStateStore().getListState(descriptor);
  }

  /** It comes once every function is open and the stored state is known to fit the job. */
  async recover(hasFinished: boolean): Promise<void> {
    for (const { transaction, isPrepared } of this.#stored.get()) {
      await this.#sink[isPrepared ? 'recoverAndCommit' : 'recoverAndAbort'](transaction);
    }
    this.#hasFinished = hasFinished;
    await this.#begin();
  }

  invoke(value: T, context: SinkContext): unknown {
    return this.#sink.invoke(this.#open?.transaction as Transaction, value, context);
  }

  endBatch(): unknown {
    return this.#sink.endBatch(this.#open?.transaction as Transaction);
  }

  finish(): void {
    this.#hasFinished = true;
  }

  async snapshotState(context: FunctionSnapshotContext): Promise<void> {
    if (this.#open) {
      await this.#sink.preCommit(this.#open.transaction);
      this.#prepared.push({ ...this.#open, checkpointId: context.getCheckpointId() });
      this.#open = undefined;
    }
    await this.#begin();
    this.#stored.update([
      ...this.#prepared.map(({ transaction }) => ({ transaction, isPrepared: true })),
      ...[this.#open ?? []].flat().map(({ transaction }) => ({ transaction, isPrepared: false })),
    ]);
  }

  /** It stops at the first that fails, so that none overtakes it. Recovery commits the rest. */
  async notifyCheckpointComplete(checkpointId: number): Promise<void> {
    while (this.#prepared[0]?.checkpointId <= checkpointId) {
      await this.#sink.commit(this.#prepared[0].transaction);
      this.#prepared.shift();
    }
  }

  /** A hook that has been given up on may yet go on, and must then begin nothing. */
  async close(): Promise<void> {
    this.#hasFinished = true;
    if (this.#open) await this.#sink.abort(this.#open.transaction);
  }

  async #begin(): Promise<void> {
    if (!this.#hasFinished) this.#open = { transaction: await this.#sink.beginTransaction() };
  }
}
