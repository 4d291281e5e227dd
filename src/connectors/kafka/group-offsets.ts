import { setTimeout as sleep } from 'node:timers/promises';
import type { CommitOptions, Consumer } from '@platformatic/kafka';
import type { RuntimeContext } from 'millrace';
import { describe } from '../../base/errors.ts';
import { briefly } from '../link.ts';
import { type Cluster, isPassing, type Library, optionsFor, troublesOf } from './cluster.ts';
import type { Range } from './records.ts';

/** Kafka takes offsets from outside a group under this generation, while the group has no members. */
export const NO_MEMBER = { generationId: -1, memberId: '' };

/** Enough for a new cluster to find the group a coordinator. */
const MOST_RETRIES = 10;
const RETRY_MS = 150;

/** Has a group's offsets follow the checkpoints. They are for others to watch, so the job never waits for them. */
export class GroupOffsets {
  readonly #consumer: Consumer;
  readonly #warn: (error: unknown) => void;
  readonly #noted = new Map<number, readonly Range[]>();
  /** The latest that are stored, if they have yet to be sent. */
  #due: readonly Range[] | undefined;
  #sending: Promise<void> | undefined;

  constructor({ Consumer }: Library, cluster: Cluster, groupId: string, context: RuntimeContext) {
    const { name, explain } = troublesOf(cluster);
    // With retries, the client would join a group that has members, and take its offsets over.
    this.#consumer = Object.assign(
      new Consumer({ ...optionsFor(cluster), groupId, retries: 0 }),
      NO_MEMBER,
    );
    this.#warn = (error) =>
      context.warn(
        `${name} has not taken the offsets of the group ${describe(groupId)}. ${explain(error)}`,
      );
  }

  note(checkpointId: number, ranges: readonly Range[]): void {
    if (ranges.length > 0) this.#noted.set(checkpointId, ranges);
  }

  commit(checkpointId: number): void {
    this.#due = this.#noted.get(checkpointId);
    for (const id of this.#noted.keys()) if (id <= checkpointId) this.#noted.delete(id);
    if (this.#due) this.#sending ??= this.#send();
  }

  async close(): Promise<void> {
    await briefly(this.#sending);
    await briefly(this.#consumer.close());
  }

  async #commit(options: CommitOptions): Promise<void> {
    for (let retry = 0; !this.#consumer.closed; retry++) {
      try {
        return await this.#consumer.commit(options);
      } catch (error) {
        if (this.#consumer.closed) return;
        if (retry === MOST_RETRIES || !isPassing(error)) return this.#warn(error);
        await sleep(RETRY_MS);
      }
    }
  }

  async #send(): Promise<void> {
    while (this.#due) {
      const offsets = this.#due.map((range) => ({
        ...range,
        offset: BigInt(range.offset),
        leaderEpoch: -1,
      }));
      this.#due = undefined;
      await this.#commit({ offsets });
    }
    this.#sending = undefined;
  }
}
