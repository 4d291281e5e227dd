// All that outlives a crash: a job's storage, and the database that its two-phase sink writes to. Each
// thing that a job does to them is a point at which it may be killed.

import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryStorage, TwoPhaseCommitSinkFunction } from 'millrace';
import { directoryStorage } from '../../src/node/index.ts';
import { scratchFolder } from '../support/folders.ts';

export class World {
  storage = memoryStorage();
  /** What has been committed to the database, and its transactions that have not. */
  committed = [];
  transactions = new Map();
  transactionCount = 0;
  /** Every point that has been passed, and those at which a process died. */
  trace = [];
  crashes = [];

  /** The commit that a process died in the middle of. */
  torn;

  /**
   * Lets the real storage make what it can of a torn commit. Only now is there a disk, because its
   * timing would keep a seed from playing out in the same way twice.
   */
  async mend(random) {
    if (!this.torn) return;
    const folder = scratchFolder();
    const file = join(folder, 'millrace.state');
    const disk = await directoryStorage(folder).open();
    await disk.commit(await contentsOf(this.storage));
    const start = statSync(file).size;
    await disk.commit(this.torn);
    const bytes = readFileSync(file);
    await disk.close();
    const at = start + Math.floor(random() * (bytes.length - start));
    writeFileSync(file, random() < 0.5 ? bytes.subarray(0, at) : bytes.fill(0xa5, at));

    [this.storage, this.torn] = [memoryStorage(), undefined];
    const memory = await this.storage.open();
    await memory.commit(await contentsOf(directoryStorage(folder)));
    await memory.close();
  }
}

async function contentsOf(storage) {
  const opened = await storage.open();
  const names = (await opened.list()).sort();
  const values = await opened.read(names);
  await opened.close();
  return new Map(names.map((name, at) => [name, values[at]]));
}

/** One life of a job's process. It dies at the first point for which `shouldDie` is true. */
export class Life {
  isDead = false;
  isRecovering = true;
  #world;
  #shouldDie;

  constructor(world, shouldDie) {
    this.#world = world;
    this.#shouldDie = shouldDie;
  }

  point(name, onDeath = () => {}) {
    if (!this.isDead) {
      this.#world.trace.push(name);
      if (!this.#shouldDie(name)) return;
      this.isDead = true;
      this.#world.crashes.push({ name, isRecovering: this.isRecovering });
      onDeath();
    }
    throw new Error('Killed');
  }

  storage = {
    open: async () => {
      const opened = await this.#world.storage.open();
      const reading = (method) => async (names) => {
        this.point('before a read');
        return opened[method](names);
      };
      return {
        list: reading('list'),
        read: reading('read'),
        commit: (changes) => this.#commit(opened, changes),
        close: () => opened.close(),
      };
    },
  };

  async #commit(opened, changes) {
    const kind = kindOf(changes);
    this.point(`before ${kind}`);
    this.point(`during ${kind}`, () => Object.assign(this.#world, { torn: changes }));
    await opened.commit(changes);
    this.point(`after ${kind}`);
  }

  createSink() {
    const world = this.#world;
    const step = async (name, work) => {
      this.point(`before a sink's ${name}`);
      const result = work();
      await undefined;
      this.point(`after a sink's ${name}`);
      return result;
    };
    return new (class extends TwoPhaseCommitSinkFunction {
      beginTransaction() {
        return step('begin', () => {
          world.transactions.set(++world.transactionCount, { rows: [], isPrepared: false });
          return world.transactionCount;
        });
      }

      invoke(id, row) {
        return step('write', () => world.transactions.get(id).rows.push(row));
      }

      preCommit(id) {
        return step('pre-commit', () =>
          Object.assign(world.transactions.get(id), { isPrepared: true }),
        );
      }

      commit(id) {
        return step('commit', () => {
          const { rows = [], isPrepared = true } = world.transactions.get(id) ?? {};
          if (!isPrepared) throw new Error('A transaction was committed without being prepared.');
          world.committed.push(...rows);
          world.transactions.delete(id);
        });
      }

      abort(id) {
        return step('abort', () => world.transactions.delete(id));
      }
    })();
  }
}

function kindOf(changes) {
  const written = [...changes].flatMap(([name, value]) => (value ? name.split('/')[0] : []));
  if (written.includes('checkpoint')) return 'a checkpoint';
  if (written.includes('log')) return 'a log write';
  if (written.includes('run')) return 'an eviction';
  return written.includes('out') ? 'a spill of rows' : 'a clean-up';
}
