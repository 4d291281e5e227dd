import { type ListState, ListStateDescriptor } from '../state/list-state.ts';
import { RichSourceFunction } from './io-functions.ts';
import type { FunctionInitializationContext, FunctionSnapshotContext } from './rich-functions.ts';

/** A server may lose an acknowledgement, so an id outlasts it until a message has come this much later. */
const GRACE_MS = 5000;
/** After a new connection, any that is remembered may come again, behind whatever else is waiting. */
const DOUBT_MS = 10 * 60_000;

type Stored<Id> = readonly [id: Id, isAcknowledged: boolean];

/**
 * For a queue that sends each message again until it is acknowledged. Ids are kept in checkpoints, and
 * acknowledged once those are stored, so a message that comes twice counts once. That takes one subtask.
 *
 * @example
 * if (this.addId(message.id)) await ctx.collect(message.body);
 */
export abstract class MessageAcknowledgingSourceBase<
  T,
  Id extends string | number | bigint = string,
> extends RichSourceFunction<T> {
  #stored!: ListState<Stored<Id>>;
  /** Since the last checkpoint, and in each that is not yet known to be stored, oldest first. */
  #current = new Set<Id>();
  readonly #pending = new Map<number, Set<Id>>();
  /** When each id that has been acknowledged may be forgotten. */
  readonly #forgetAt = new Map<Id, number>();
  #arrivedAt = 0;

  /** Called once a checkpoint is stored, with the ids that came before it. One may be given again. */
  protected abstract acknowledgeIDs(checkpointId: number, ids: ReadonlySet<Id>): unknown;

  /** Has a message acknowledged after the next checkpoint. If this is true, it is new: collect it before any await. */
  protected addId(id: Id): boolean {
    let isKnown = this.#current.has(id) || this.#forgetAt.has(id);
    for (const ids of this.#pending.values()) isKnown ||= ids.has(id);
    this.#current.add(id);
    this.#arrivedAt = Date.now();
    return !isKnown;
  }

  /** Call it at each new connection, since the last acknowledgements on the old one may have been lost. */
  protected expectRedelivery(): void {
    const until = Date.now() + DOUBT_MS;
    for (const ids of [this.#forgetAt.keys(), this.#current, ...this.#pending.values()])
      for (const id of ids) this.#forgetAt.set(id, until);
  }

  initializeState(context: FunctionInitializationContext): void {
    this.#stored = context.getOperatorStateStore().getListState(new ListStateDescriptor('$ids'));
    for (const [id, isAcknowledged] of this.#stored.get()) {
      this.#forgetAt.set(id, Date.now() + DOUBT_MS);
      if (!isAcknowledged) this.#current.add(id);
    }
  }

  snapshotState(context: FunctionSnapshotContext): void {
    this.#pending.set(context.getCheckpointId(), this.#current);
    this.#current = new Set();
    const stored: Stored<Id>[] = [];
    for (const ids of this.#pending.values()) for (const id of ids) stored.push([id, false]);
    for (const [id, time] of this.#forgetAt) {
      if (time < this.#arrivedAt) this.#forgetAt.delete(id);
      else stored.push([id, true]);
    }
    this.#stored.update(stored);
  }

  async notifyCheckpointComplete(checkpointId: number): Promise<void> {
    for (const [itsId, ids] of this.#pending) {
      if (itsId > checkpointId) return;
      await this.acknowledgeIDs(itsId, ids);
      const until = Date.now() + GRACE_MS;
      for (const id of ids) this.#forgetAt.set(id, Math.max(until, this.#forgetAt.get(id) ?? 0));
      this.#pending.delete(itsId);
    }
  }
}
