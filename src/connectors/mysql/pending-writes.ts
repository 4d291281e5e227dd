import type { SinkContext } from 'millrace';
import type { Connection } from 'mysql2/promise';
import { converted } from '../poison.ts';
import { writeAll } from './statements.ts';
import type { Table, Write } from './table.ts';

/** The writes that the server has not yet been asked about, each with its way to `onError`. */
export class PendingWrites {
  readonly #table: Table;
  readonly #name: string;
  readonly #rejecters = new Map<Write, (reason: string) => void>();
  /** For a changelog, the last write of each row. */
  readonly #latest = new Map<string, Write>();

  constructor(table: Table, name: string) {
    this.#table = table;
    this.#name = name;
  }

  get isEmpty(): boolean {
    return this.#rejecters.size === 0;
  }

  add(record: unknown, context: SinkContext): void {
    const write = converted(context, () => this.#table.writeFor(record));
    if (!write) return;
    this.#rejecters.set(write, context.getRejecter());
    const identity = this.#table.identityOf(write);
    if (identity === undefined) return;
    // Each change says all that there is to say of its row, so an update need not delete first.
    this.#rejecters.delete(this.#latest.get(identity) as Write);
    this.#latest.set(identity, write);
  }

  /** Gives those that the server took. If this throws, they are all still pending, but for those it refused. */
  async write(connection: Connection): Promise<Write[]> {
    const rejecters = this.#rejecters;
    await writeAll(connection, this.#name, [...rejecters.keys()], (write, reason) => {
      rejecters.get(write)?.(reason);
      rejecters.delete(write);
    });
    return [...rejecters.keys()];
  }

  clear(): void {
    this.#rejecters.clear();
    this.#latest.clear();
  }
}
