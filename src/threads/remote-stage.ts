import type { Steps } from '../base/turns.ts';
import { columnOf } from '../batch/column.ts';
import type { Renumbering } from '../kernel/entries.ts';
import type { Remote } from '../runtime/crew.ts';
import type { SavedApart } from '../runtime/durable/save.ts';
import type { SavedKeys, SavedStep } from '../runtime/durable/snapshot.ts';
import type { Machine } from '../runtime/machine.ts';
import type { Stage } from '../runtime/stage.ts';
import { ByteWriter } from '../storage/bytes.ts';
import type { Codec } from '../storage/codec/codec.ts';
import { Delta } from '../storage/runs/delta.ts';
import type { Entry } from '../storage/runs/entry.ts';
import { packColumn } from './crate.ts';
import { Cargo } from './link.ts';
import type { Thread } from './thread.ts';

const BLOCK_BYTES = 256 * 1024;

export interface Posting {
  readonly machine: Machine;
  readonly codec: Codec;
  readonly thread: Thread;
  /** Whether it is chained to a stage in the same thread, which feeds it there. */
  readonly isInner: boolean;
}

/** Reaches the state of a stage that is in another thread. */
export class RemoteStage implements Remote {
  readonly #stage: Stage;
  readonly #seat: number;
  readonly #posting: Posting;
  /** Entries that have yet to be sent, and the stored subtask that they are from. */
  readonly #entries = new ByteWriter();
  #from = 0;
  #inherited = 0;

  constructor(stage: Stage, seat: number, posting: Posting) {
    this.#stage = stage;
    this.#seat = seat;
    this.#posting = posting;
  }

  inOrder(work: () => void): void {
    const { machine, isInner } = this.#posting;
    // What feeds an inner stage is heard of only once it has been through both.
    if (isInner) work();
    else machine.round.errands.push(errandOf(work));
  }

  async query(stateName: string, key: unknown): Promise<unknown> {
    const { thread, codec } = this.#posting;
    const cargo = new Cargo();
    const cells = packColumn(columnOf([key]), cargo);
    const bytes = await thread.ask(['query', stateName, this.#stage.subtask, cells], cargo);
    return codec.decode<unknown[]>(bytes)[0];
  }

  async save(isForStorage: boolean): Promise<SavedApart> {
    const { keys, ...rest } = await this.#posting.thread.ask(['save', this.#seat, isForStorage]);
    if (!keys) return { ...rest, keys };
    const [saved, ...delta] = keys;
    return { ...rest, keys: { saved, delta: new Delta(...delta) } };
  }

  restore(saved: SavedStep): void {
    this.#posting.thread.tell(['restore', this.#seat, saved, this.#stage.floors]);
  }

  inherit(old: SavedKeys, nextOrder: number, renumbering?: Renumbering): (entry: Entry) => void {
    const from = this.#inherited++;
    this.#posting.thread.tell(['inherit', this.#seat, old, nextOrder, renumbering]);
    return (entry) => {
      if (from !== this.#from || this.#entries.length >= BLOCK_BYTES) this.sendEntries();
      this.#from = from;
      this.#entries.bytes(entry);
    };
  }

  sendEntries(): void {
    if (this.#entries.length === 0) return;
    const cargo = new Cargo();
    const block = cargo.give(this.#entries.take());
    this.#posting.thread.tell(['putEntries', this.#seat, this.#from, block], cargo);
  }
}

// biome-ignore lint/correctness/useYield: it has only its turn to wait for.
function* errandOf(work: () => void): Steps {
  work();
}
