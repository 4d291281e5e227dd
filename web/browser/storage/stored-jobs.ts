import { deleteDB } from 'idb';
import { locks } from '../locks.ts';
import { checkName, holdUse, PREFIX } from './names.ts';
import { checkIndexedDb, explained } from './refusals.ts';

export interface StoredJob {
  /** As it was given to `indexedDbStorage`. */
  readonly name: string;
  /** Whether a tab has it open. */
  readonly isInUse: boolean;
}

/** The jobs that this site has stored, in order of name. */
export async function listStoredJobs(): Promise<StoredJob[]> {
  checkIndexedDb();
  const [databases, { held = [] }] = await Promise.all([indexedDB.databases(), locks().query()]);
  return databases
    .flatMap(({ name }) => (name?.startsWith(PREFIX) ? name : []))
    .sort()
    .map((name) => ({
      name: name.slice(PREFIX.length),
      isInUse: held.some((lock) => lock.name === name),
    }));
}

/** Deletes all that is stored under a name. It refuses a job that is in use. */
export async function deleteStoredJob(name: string): Promise<void> {
  checkName('deleteStoredJob()', name);
  checkIndexedDb();
  const tenure = new AbortController();
  const use = await holdUse(name, 'exclusive', tenure);
  try {
    await deleteDB(PREFIX + name);
  } catch (error) {
    throw explained(name, error);
  } finally {
    tenure.abort();
    await use?.released;
  }
}
