import { MillraceError } from '../../src/base/errors.ts';
import type { OpenStorage, Storage } from '../../src/storage/storage.ts';
import type { ObjectStorage } from './platform.ts';

// An index on the names would double the rows written, which are what is paid for. They are found in memory.
const CREATE =
  'CREATE TABLE IF NOT EXISTS millrace (id INTEGER PRIMARY KEY, name TEXT NOT NULL, value BLOB NOT NULL)';

/**
 * A Durable Object's SQLite. A commit need not wait for the disk: the platform lets no message leave the
 * object until what was written before it is durable.
 */
export function sqlStorage(object: ObjectStorage): Storage {
  let holder: OpenStorage | undefined;
  return {
    async open() {
      if (holder)
        throw new MillraceError('This storage is in use by another job. Close that job first.');
      const table = new Table(object);
      const own = (): Table => {
        if (holder === opened) return table;
        throw new MillraceError('This storage has been closed.');
      };
      const opened: OpenStorage = {
        list: async () => own().names,
        read: async (names) => own().read(names),
        commit: async (changes) => own().write(changes),
        async close() {
          if (holder === opened) holder = undefined;
        },
      };
      holder = opened;
      return opened;
    },
  };
}

class Table {
  readonly #object: ObjectStorage;
  readonly #ids: Map<string, number>;
  #lastId = 0;

  constructor(object: ObjectStorage) {
    this.#object = object;
    object.sql.exec(CREATE);
    this.#ids = new Map(
      object.sql.exec('SELECT name, id FROM millrace').raw() as Iterable<[string, number]>,
    );
    for (const id of this.#ids.values()) this.#lastId = Math.max(this.#lastId, id);
  }

  get names(): string[] {
    return [...this.#ids.keys()];
  }

  read(names: readonly string[]): (Uint8Array | undefined)[] {
    return names.map((name) => {
      const id = this.#ids.get(name);
      if (id === undefined) return undefined;
      const [[value]] = this.#object.sql.exec('SELECT value FROM millrace WHERE id = ?', id).raw();
      return new Uint8Array(value as ArrayBuffer);
    });
  }

  /** A new value takes the row of one that is deleted, which makes one write of two. */
  write(changes: ReadonlyMap<string, Uint8Array<ArrayBuffer> | null>): void {
    const { sql } = this.#object;
    const spare = [...changes].flatMap(([name, value]) =>
      value ? [] : (this.#ids.get(name) ?? []),
    );
    const written = new Map<string, number>();
    this.#object.transactionSync(() => {
      for (const [name, value] of changes) {
        if (!value) continue;
        const id = this.#ids.get(name) ?? spare.pop();
        const query =
          id === undefined
            ? 'INSERT INTO millrace (name, value, id) VALUES (?, ?, ?)'
            : 'UPDATE millrace SET name = ?, value = ? WHERE id = ?';
        written.set(name, id ?? ++this.#lastId);
        sql.exec(query, name, value.buffer, written.get(name));
      }
      for (const id of spare) sql.exec('DELETE FROM millrace WHERE id = ?', id);
    });
    for (const name of changes.keys()) {
      const id = written.get(name);
      if (id === undefined) this.#ids.delete(name);
      else this.#ids.set(name, id);
    }
  }
}
