import type { Job } from '../../../src/api/job.ts';
import type { RunningJob, StartOptions } from '../../../src/runtime/running-job.ts';
import type { OpenStorage, Storage } from '../../../src/storage/storage.ts';
import { handleOn, type Reachable } from '../reachable.ts';
import { SharedJob } from '../tabs/shared-job.ts';
import { Database } from './database.ts';
import { checkName, holdUse } from './names.ts';
import { checkIndexedDb } from './refusals.ts';

/**
 * Keeps a job's state in the browser. Tabs that start a job under the same name share one run of it.
 *
 * @example
 * const running = await startJob(job, { storage: indexedDbStorage('spend') });
 */
export function indexedDbStorage(name: string): Storage {
  checkName('indexedDbStorage()', name);
  return new IndexedDbStorage(name);
}

/** @internal */
export class IndexedDbStorage implements Storage {
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  async open(): Promise<OpenStorage> {
    checkIndexedDb();
    const tenure = new AbortController();
    const use = await holdUse(this.#name, 'exclusive', tenure);
    const release = async (): Promise<void> => {
      tenure.abort();
      await use?.released;
    };
    const database = await Database.open(this.#name).catch(async (error) => {
      await release();
      throw error;
    });
    return {
      list: () => database.list(),
      read: (names) => database.read(names),
      commit: (changes) => database.commit(changes),
      close: () => database.close().then(release),
    };
  }

  async share(job: Job, options: StartOptions): Promise<RunningJob> {
    return handleOn(await this.join(job, options));
  }

  /** If it comes to run the job, the job's own sources wait for `cue`. */
  async join(job: Job, options: StartOptions, cue?: Promise<unknown>): Promise<Reachable> {
    checkIndexedDb();
    return new SharedJob({ name: this.#name, job, options, cue }).open();
  }
}
