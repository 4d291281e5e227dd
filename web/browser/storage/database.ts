// One database for each job. Its store `values` has the job's values, and its store `owners` has
//
//   'latest'   the number and random token of whoever opened the database last
//   a number   a fence, for each of the owners before that one
//
// A tab may lose the job while it is frozen, and write before it hears of that. So each commit adds and
// deletes its owner's number, which fails at a fence. That needs no answer from the tab, so a commit
// that is under way when the tab freezes holds nobody up.

import { type IDBPDatabase, type IDBPTransaction, openDB } from 'idb';
import { describe, MillraceError, StoredStateError } from '../../../src/base/errors.ts';
import { randomId } from '../../../src/base/random-id.ts';
import type { OpenStorage } from '../../../src/storage/storage.ts';
import { PREFIX } from './names.ts';
import { checkIndexedDb, erased, explained } from './refusals.ts';

const VERSION = 1;
const STORES = ['values', 'owners'];
const LATEST = 'latest';
const FENCES_KEPT = 1000;
/** How a lost connection fails, as Safari's do in the background, and how a fence does. */
const WORTH_RECONNECTING = ['InvalidStateError', 'UnknownError', 'AbortError', 'ConstraintError'];
const RETRY_DELAYS_MS = [0, 100, 500, 2000];

interface Owner {
  readonly number: number;
  readonly token: string;
}

export interface Opening {
  /** For a job that has run on it already, and must not go on from nothing. */
  readonly mustExist?: boolean;
  /** Called if another has opened it since, before the call that found that out fails. */
  readonly onDisowned?: (() => void) | undefined;
}

type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<unknown, string[], Mode>;

/** An open database. Its opener must hold the lock that makes it the only one. */
export class Database implements OpenStorage {
  readonly #name: string;
  readonly #onDisowned: Opening['onDisowned'];
  #owner: Owner | undefined;
  #connection: IDBPDatabase | undefined;
  /** Fails the work under way. A commit may never be answered once its connection is gone. */
  #breakOff: ((error: unknown) => void) | undefined;
  #isClosed = false;

  private constructor(name: string, onDisowned: Opening['onDisowned']) {
    this.#name = name;
    this.#onDisowned = onDisowned;
  }

  static async open(name: string, { mustExist, onDisowned }: Opening = {}): Promise<Database> {
    const database = new Database(name, onDisowned);
    try {
      database.#owner = await database.#use((connection) => takeOver(connection, mustExist));
      if (!database.#owner) throw erased(name);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  async list(): Promise<string[]> {
    const [names] = await this.#look((transaction) => [
      transaction.objectStore('values').getAllKeys(),
    ]);
    return names as string[];
  }

  read(names: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#look((transaction) =>
      names.map((name) => transaction.objectStore('values').get(name)),
    );
  }

  async commit(changes: ReadonlyMap<string, Uint8Array | null>): Promise<void> {
    const { number } = this.#owner as Owner;
    await this.#use((connection) => {
      const transaction = connection.transaction(STORES, 'readwrite', { durability: 'strict' });
      const [values, owners] = STORES.map((store) => transaction.objectStore(store));
      return complete<unknown>(transaction, () => [
        owners.add(true, number),
        owners.delete(number),
        ...Array.from(changes, ([name, value]) =>
          value ? values.put(value, name) : values.delete(name),
        ),
      ]);
    });
  }

  /** It takes effect at once, but a transaction that is under way goes on to its end. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#disconnect();
  }

  /** What another owner has made of the values would look like damage, so the owner is read with them. */
  #look<Found>(ask: (transaction: Transaction<'readonly'>) => Promise<Found>[]): Promise<Found[]> {
    return this.#use(async (connection) => {
      const transaction = connection.transaction(STORES);
      const [latest, ...found] = await complete(transaction, () => [
        transaction.objectStore('owners').get(LATEST),
        ...ask(transaction),
      ]);
      this.#checkOwner(latest);
      return found;
    });
  }

  /** Doing a commit twice does no harm, so any work may be tried again on a new connection. */
  async #use<Result>(work: (connection: IDBPDatabase) => Promise<Result>): Promise<Result> {
    for (let tries = 0; ; tries++) {
      try {
        const connection = await this.#connect();
        return await new Promise<Result>((resolve, reject) => {
          this.#breakOff = reject;
          work(connection).then(resolve, reject);
        });
      } catch (error) {
        if (
          tries === RETRY_DELAYS_MS.length ||
          !WORTH_RECONNECTING.includes((error as Error)?.name)
        )
          throw explained(this.#name, error);
        this.#disconnect();
        await new Promise((again) => setTimeout(again, RETRY_DELAYS_MS[tries]));
      }
    }
  }

  async #connect(): Promise<IDBPDatabase> {
    const letGo = (): void => this.#disconnect();
    if (!this.#isClosed && !this.#connection) {
      checkIndexedDb();
      const connection = await openDB(PREFIX + this.#name, VERSION, {
        upgrade(created) {
          for (const store of STORES) created.createObjectStore(store);
        },
        blocking: letGo,
        terminated: () => {
          letGo();
          this.#breakOff?.(new DOMException('The browser closed the connection.', 'UnknownError'));
        },
      });
      try {
        if (this.#owner) this.#checkOwner(await connection.get('owners', LATEST));
      } catch (error) {
        connection.close();
        throw error;
      }
      this.#connection = connection;
    }
    if (this.#connection && !this.#isClosed) return this.#connection;
    letGo();
    throw new MillraceError('This storage has been closed.');
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  #checkOwner(latest: Owner | undefined): void {
    if (latest?.token === this.#owner?.token) return;
    if (!latest) throw erased(this.#name);
    this.#onDisowned?.();
    throw new StoredStateError(
      `The stored job ${describe(this.#name)} has been taken over by another tab.`,
    );
  }
}

async function takeOver(connection: IDBPDatabase, mustExist = false): Promise<Owner | undefined> {
  const transaction = connection.transaction(['owners'], 'readwrite');
  transaction.done.catch(() => {});
  const owners = transaction.objectStore('owners');
  const before: number = (await owners.get(LATEST))?.number ?? 0;
  if (mustExist && before === 0) return undefined;
  const owner = { number: before + 1, token: randomId() };
  await complete<unknown>(transaction, () => [
    owners.put(true, before),
    owners.put(owner, LATEST),
    owners.delete(before - FENCES_KEPT),
  ]);
  return owner;
}

/** Makes a transaction's last requests, and gives their results once it has committed. */
async function complete<Result>(
  transaction: Pick<Transaction<'readonly'>, 'done' | 'commit' | 'abort' | 'error'>,
  ask: () => Promise<Result>[],
): Promise<Result[]> {
  const over = transaction.done.then(
    () => true,
    () => false,
  );
  let results: Promise<Result[]>;
  try {
    results = Promise.all(ask());
  } catch (error) {
    // Left alone, it would commit the requests that were made.
    transaction.abort();
    throw error;
  }
  results.catch(() => {});
  transaction.commit();
  if (await over) return results;
  throw transaction.error ?? new DOMException('The transaction was aborted.', 'AbortError');
}
