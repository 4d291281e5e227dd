// One table's stored keys, as a log-structured merge tree: each checkpoint puts a run of what has
// changed on top, and runs are merged once the newer outweigh the older.

import type { Progress } from '../../base/turns.ts';
import type { Vault } from '../vault.ts';
import { type Cursor, leaderOf, mergeNewest } from './cursor.ts';
import type { Delta } from './delta.ts';
import { type Entry, hashOf, hasState } from './entry.ts';
import { DUES, ENTRIES, Run, type SavedRun } from './run.ts';
import { writeRun } from './write-run.ts';

/** How many times over newer runs must outweigh one for it to be rewritten. */
const MERGE_RATIO = 3;
export const MOST_PROBES = 2 ** 20;

/** What all of a job's stacks share. */
export interface RunStore {
  readonly vault: Vault;
  readonly isIndexed: boolean;
  nextId(): number;
  /** Deletes a run, as soon as no checkpoint needs it. */
  discard(run: SavedRun): void;
}

/** Its methods that wait must be called in the vault's turn. */
export class RunStack {
  readonly #store: RunStore;
  /** Oldest first. */
  #runs: Run[];

  constructor(store: RunStore, saved: readonly SavedRun[] = []) {
    this.#store = store;
    this.#runs = saved.map((run) => new Run(store.vault, run));
  }

  get saved(): SavedRun[] {
    return this.#runs.map(({ saved }) => saved);
  }

  get indexBytes(): number {
    return this.#runs.reduce((total, { indexBytes }) => total + indexBytes, 0);
  }

  mayHave(probe: Entry): boolean {
    const hash = hashOf(probe);
    return this.#runs.some((run) => run.mayHave(hash));
  }

  /** How many of the oldest runs would be left alone by a delta of `count` entries. */
  keptUnder(count: number): number {
    let kept = this.#runs.length;
    for (let index = kept - 1, newer = count; index >= 0; index--) {
      const own = this.#runs[index].saved.count;
      // The oldest goes sooner, because only then is the room of deleted keys won back.
      if (newer >= own * (index === 0 ? 1 : MERGE_RATIO)) kept = index;
      newer += own;
    }
    return kept;
  }

  async add(delta: Delta): Promise<void> {
    if (delta.count === 0 && !delta.isEverything) return;
    const { vault, isIndexed, nextId, discard } = this.#store;
    const kept = delta.isEverything ? 0 : this.keptUnder(delta.count);
    const replaced = this.#runs.slice(kept);
    const runs = delta.isEverything ? [] : replaced;
    const isOldest = kept === 0;
    const saved = await writeRun(vault, { id: nextId(), runs, delta, isOldest, isIndexed });
    this.#runs = this.#runs.slice(0, kept);
    if (saved.count > 0) this.#runs.push(new Run(vault, saved));
    for (const run of replaced) discard(run.saved);
  }

  /** Visits every key that has state. */
  async forEach(visit: (entry: Entry) => Progress): Promise<void> {
    const cursors: Cursor[] = [];
    for (const run of this.#runs) cursors.push(await run.read(ENTRIES));
    await mergeNewest(cursors, ({ entry }) => (hasState(entry) ? visit(entry) : undefined));
  }

  /** Visits those of some keys that have state, perhaps twice if a key is there twice. */
  async find(probes: readonly Entry[], visit: (entry: Entry) => void): Promise<void> {
    // Each hash with its probe's index in the low bits, since numbers sort quickest.
    const ranks = Float64Array.from(probes, (probe, index) => hashOf(probe) * MOST_PROBES + index);
    let left = Array.from(ranks.sort(), (rank) => probes[rank % MOST_PROBES]);
    for (let index = this.#runs.length - 1; index >= 0 && left.length > 0; index--) {
      left = await this.#runs[index].find(left, (entry) => hasState(entry) && visit(entry));
    }
  }

  /**
   * Takes a domain's first dues: `least` of them, and more up to `most` while their time is `upTo` or
   * earlier. Some may be of entries that have been replaced. It also gives the first that is left.
   */
  async takeDues(
    domain: number,
    { least, most, upTo }: { least: number; most: number; upTo: number },
  ): Promise<[taken: Entry[], next: Entry | undefined]> {
    const cursors: Cursor[] = [];
    for (const run of this.#runs)
      cursors.push(await run.read(DUES + domain, run.saved.dueSpots[domain], 1));
    const taken: Entry[] = [];
    let leader: Cursor | undefined = cursors[leaderOf(cursors)];
    while (leader && taken.length < (leader.rank <= upTo ? most : least)) {
      taken.push(leader.entry);
      const advancing = leader.advance();
      if (advancing) await advancing;
      leader = cursors[leaderOf(cursors)];
    }
    for (const [index, run] of this.#runs.entries()) {
      const dueSpots = run.saved.dueSpots.map((spot, at) =>
        at === domain ? cursors[index].spot : spot,
      );
      run.saved = { ...run.saved, dueSpots };
    }
    return [taken, leader?.entry];
  }

  /** Gives the function that puts back the dues taken from now on. */
  mark(): () => void {
    const before = this.#runs.map((run) => [run, run.saved] as const);
    return () => {
      for (const [run, saved] of before) run.saved = saved;
    };
  }
}
