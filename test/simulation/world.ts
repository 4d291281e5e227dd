// All that outlives a crash: a job's storage, and the database that its two-phase sink writes to. Each
// thing that a job does to them is a point at which it may be killed.

import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryStorage, TwoPhaseCommitSinkFunction } from 'millrace';
import { directoryStorage } from '../../src/node/index.ts';

export class World {
  /** What has been committed to the database, and its transactions that have not. */
  committed = [];
  transactions = new Map();
  transactionCount = 0;
  /** Every point that has been passed, and those at which a process died. */
  trace = [];
  crashes = [];

  /** With a folder the storage is the real one, and a crash can tear a write. */
  constructor(random, folder) {
    this.random = random;
    this.file = folder && join(folder, 'millrace.state');
    this.storage = folder ? directoryStorage(folder) : memoryStorage();
  }
}

/** One life of a job's process. It dies at the first point for which `shouldDie` is true. */
export class Life {
  isDead = false;
  isRecovering = true;
  #world;
  #shouldDie;
  /** The state file as the crash left it. */
  #wreck;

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
      if (this.#world.file) this.#wreck = readFileSync(this.#world.file);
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
        close: async () => {
          await opened.close();
          if (this.#wreck) writeFileSync(this.#world.file, this.#wreck);
        },
      };
    },
  };

  async #commit(opened, changes) {
    const { file, random } = this.#world;
    const kind = kindOf(changes);
    this.point(`before ${kind}`);
    const start = file && statSync(file).size;
    await opened.commit(changes);
    // Unless a torn tail has just been cut off, what was written starts where the file ended.
    if (file && this.hasWritten && !this.isDead) {
      this.point(`during ${kind}`, () => {
        const at = start + Math.floor(random() * (this.#wreck.length - start));
        this.#wreck = random() < 0.5 ? this.#wreck.subarray(0, at) : this.#wreck.fill(0xa5, at);
      });
    }
    this.hasWritten = true;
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
