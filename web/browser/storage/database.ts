// One database for each job, with two stores: `values`, and `owner`, which has one token.
//
// Whoever opens the database writes a new token, and each transaction checks it. So a tab that has lost
// the job while it was frozen can do no harm when it wakes, even before it hears of that.

import { type IDBPDatabase, type IDBPObjectStore, openDB } from 'idb';
import {
  describe,
  JobError,
  MillraceError,
  messageOf,
  StoredStateError,
} from '../../../src/base/errors.ts';
import type { OpenStorage } from '../../../src/storage/storage.ts';
import { randomId } from '../random-id.ts';
import { PREFIX } from './names.ts';

const VERSION = 1;
const STORES = ['values', 'owner'];
const TOKEN = 'token';
/** What a connection that has been lost fails with, as Safari's do in the background. */
const LOST_CONNECTION = ['InvalidStateError', 'UnknownError', 'AbortError'];

type Values<Mode extends IDBTransactionMode> = IDBPObjectStore<unknown, string[], 'values', Mode>;

/** An open database. Its opener must hold the lock that makes it the only one. */
export class Database implements OpenStorage {
  readonly #name: string;
  readonly #onDisowned: () => void;
  readonly #token = randomId();
  #connection: IDBPDatabase | undefined;
  #isClosed = false;

  private constructor(name: string, onDisowned: () => void) {
    this.#name = name;
    this.#onDisowned = onDisowned;
  }

  /** `onDisowned` is called if another has opened it since, before the call that found that out fails. */
  static async open(name: string, onDisowned = (): void => {}): Promise<Database> {
    const database = new Database(name, onDisowned);
    try {
      await database.#use((connection) => connection.put('owner', database.#token, TOKEN));
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  list(): Promise<string[]> {
    return this.#transact('readonly', (values) => values.getAllKeys() as Promise<string[]>);
  }

  read(names: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#transact('readonly', (values) =>
      Promise.all(names.map((name) => values.get(name))),
    );
  }

  async commit(changes: ReadonlyMap<string, Uint8Array | null>): Promise<void> {
    await this.#transact('readwrite', (values) =>
      Promise.all(
        Array.from(changes, ([name, value]) =>
          value ? values.put(value, name) : values.delete(name),
        ),
      ),
    );
  }

  /** It takes effect at once, but a transaction that is under way goes on to its end. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#disconnect();
  }

  #transact<Mode extends 'readonly' | 'readwrite', Result>(
    mode: Mode,
    work: (values: Values<Mode>) => Promise<Result>,
  ): Promise<Result> {
    return this.#use(async (connection) => {
      const transaction = connection.transaction(STORES, mode, { durability: 'strict' });
      const guard = async (): Promise<void> => {
        const token = await transaction.objectStore('owner').get(TOKEN);
        if (token !== this.#token) throw this.#disowned(token);
      };
      const run = async (): Promise<Result> => work(transaction.objectStore('values'));
      try {
        return (await Promise.all([guard(), run(), transaction.done]))[1];
      } catch (error) {
        // It may be over already. If so, its own error says why, where a request's says only that it was.
        await (async () => transaction.abort())().catch(() => {});
        throw error instanceof MillraceError ? error : (transaction.error ?? error);
      }
    });
  }

  /** Doing a commit twice does no harm, so any work may be tried again on a new connection. */
  async #use<Result>(work: (connection: IDBPDatabase) => Promise<Result>): Promise<Result> {
    const attempt = async (): Promise<Result> => work(await this.#connect());
    return attempt()
      .catch((error) => {
        if (!LOST_CONNECTION.includes(error?.name)) throw error;
        this.#disconnect();
        return attempt();
      })
      .catch((error) => {
        throw explained(this.#name, error);
      });
  }

  async #connect(): Promise<IDBPDatabase> {
    const letGo = (): void => this.#disconnect();
    if (!this.#isClosed) {
      checkIndexedDb();
      this.#connection ??= await openDB(PREFIX + this.#name, VERSION, {
        upgrade(created) {
          for (const store of STORES) created.createObjectStore(store);
        },
        blocking: letGo,
        terminated: letGo,
      });
    }
    if (this.#connection && !this.#isClosed) return this.#connection;
    letGo();
    throw new MillraceError('This storage has been closed.');
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  #disowned(token: unknown): StoredStateError {
    const job = `The stored job ${describe(this.#name)}`;
    if (token === undefined) {
      return new StoredStateError(
        `${job} was erased while it ran, by the browser or its user. Start the job anew. ` +
          'navigator.storage.persist() asks the browser to keep what a site stores.',
      );
    }
    this.#onDisowned();
    return new StoredStateError(`${job} has been taken over by another tab.`);
  }
}

export function checkIndexedDb(): void {
  if (globalThis.indexedDB) return;
  throw new MillraceError(
    'There is no IndexedDB here, so the job cannot be stored. Allow this site to store data, or ' +
      'start the job without the option storage.',
  );
}

export function explained(name: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  const job = `the job ${describe(name)}`;
  switch ((cause as DOMException | undefined)?.name) {
    case 'QuotaExceededError':
      return new JobError(
        `The browser has no more room for ${job}. What was stored before is unharmed. Make room, ` +
          'as with deleteStoredJob(), and start the job again.',
        { cause },
      );
    case 'VersionError':
      return new StoredStateError(
        `A newer version of Millrace has stored ${job}. Nothing was changed. Reload the page.`,
        { cause },
      );
    default:
      return new JobError(
        `IndexedDB has failed for ${job} (${messageOf(cause)}). Check that this site may store ` +
          'data, and reload the page.',
        { cause },
      );
  }
}
