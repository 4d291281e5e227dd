// The first shard conducts *waves*. A wave goes through the levels in order, and at each has the shards
// fetch and store their letters. A level begins only when all have stored the one before, so each takes a
// round's letters from all its senders together. Every order only states what has already been stored,
// which makes it safe to lose, repeat or delay.

import type { Plan } from '../../src/plan/plan.ts';
import type { JobStatus } from '../../src/runtime/status.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import { HttpError } from '../http/http-error.ts';
import type { Layout } from './layout.ts';
import { mergeSavepoints } from './merge-savepoints.ts';
import { mergeReports } from './merge-status.ts';
import type { Peer } from './peer.ts';
import type { Shard } from './shard.ts';

const MOST_SAVEPOINT_TRIES = 5;

export class Conductor {
  readonly #layout: Layout;
  readonly #own: Shard;
  readonly #peerAt: (shard: number) => Peer;
  /** By shard. */
  readonly #dues: (readonly number[])[] = [];
  #isFinished = false;

  constructor(layout: Layout, own: Shard, peerAt: (shard: number) => Peer) {
    this.#layout = layout;
    this.#own = own;
    this.#peerAt = peerAt;
  }

  /** Once its own input has ended, each wave is the last: it ends the levels as it goes. */
  async wave(): Promise<void> {
    if (this.#isFinished) return;
    const { levels, spread, clockFollowers } = this.#layout;
    const isLast = this.#own.office.endedLevel >= 0;
    let through = Infinity;
    for (const [level, { receivers }] of levels.entries()) {
      const usual = level === 0 ? Math.min(receivers, clockFollowers) : receivers;
      await this.each(isLast ? spread.shards : usual, async (peer, shard) => {
        this.#dues[shard] = await peer.advance({ level, through, isLast });
      });
      if (level === 0 && !isLast) through = this.#own.office.mailbox.end;
    }
    const dues = [...new Set(this.#dues.flat())];
    await this.each(clockFollowers, (peer) => peer.hearDues(dues));
    this.#isFinished = isLast;
  }

  async status(plan: Plan): Promise<JobStatus> {
    const reports = await this.each(this.#layout.spread.shards, (peer) => peer.report());
    return mergeReports(reports, plan, this.#layout);
  }

  /** The parts fit together if no shard has sent a letter since before the wave that drained them all. */
  async savepoint(settle: () => Promise<void>): Promise<Bytes> {
    const { shards } = this.#layout.spread;
    const pause = async (): Promise<string> => `${await this.each(shards, (peer) => peer.pause())}`;
    try {
      await pause();
      await settle();
      for (let tries = 0; tries < MOST_SAVEPOINT_TRIES; tries++) {
        const mailed = await pause();
        await settle();
        const parts = await this.each(shards, (peer) => peer.savePart());
        if ((await pause()) === mailed) return await mergeSavepoints(parts, this.#layout);
      }
      throw new HttpError(
        503,
        "The shards did not come to rest for a savepoint, because the job's own sources keep giving records. Try again.",
      );
    } finally {
      // One that does not hear this resumes by itself.
      await this.each(shards, (peer) => peer.resume()).catch(() => {});
    }
  }

  /** Calls the first so many shards, and waits for them all even if one fails. */
  async each<Result>(
    count: number,
    call: (peer: Peer, shard: number) => Promise<Result>,
  ): Promise<Result[]> {
    const calls = Array.from({ length: count }, (_, shard) => call(this.#peerAt(shard), shard));
    await Promise.allSettled(calls);
    return Promise.all(calls);
  }
}
