// Rows are written as they come, in a transaction that stays open until its checkpoint is stored. The
// checkpoint has a copy of them. If the connection or the job dies first, the server rolls them back, and
// they are written again from the copy, unless the transaction's own record shows that it did commit.

import { randomUUID } from 'node:crypto';
import { MillraceError, type SinkContext, TwoPhaseCommitSinkFunction } from 'millrace';
import type { Connection, QueryError } from 'mysql2/promise';
import type { Link } from '../link.ts';
import { claim, ensureRecords } from './commit-records.ts';
import { linkTo } from './database.ts';
import { PendingWrites } from './pending-writes.ts';
import type { WriterSettings } from './plain-writer.ts';
import { writeAll } from './statements.ts';
import { Table, type Write } from './table.ts';

/** It is part of the stored format. Tables' names are quoted. */
interface Transaction {
  readonly table: string;
  readonly records: string;
  readonly run: string;
  readonly number: number;
  /** Those that the server has taken. */
  readonly writes: Write[];
}

interface Session {
  readonly connection: Connection;
  /** The one that is open on it, with all its writes. */
  open?: Transaction | undefined;
}

const LOCK_WAIT_TIMEOUT = 1205;

export class ExactWriter extends TwoPhaseCommitSinkFunction<unknown, Transaction> {
  readonly #settings: WriterSettings;
  readonly #records: string;
  readonly #run = randomUUID();
  #link!: Link<Session>;
  #pending!: PendingWrites;
  #latest: Transaction | undefined;
  /** While a checkpoint is being stored, the connection is its transaction's, and later rows wait. */
  #isStoring = false;

  constructor(settings: WriterSettings, records: string) {
    super();
    this.#settings = settings;
    this.#records = records;
  }

  override async open(): Promise<void> {
    const settings = this.#settings;
    this.#link = await linkTo<Session>(
      settings.connection,
      this.getRuntimeContext(),
      async (connection) => {
        this.#pending ??= new PendingWrites(await Table.of(connection, settings), settings.table);
        await ensureRecords(connection, this.#records);
        return { connection };
      },
    );
  }

  beginTransaction(): Transaction {
    const number = (this.#latest?.number ?? 0) + 1;
    this.#latest = {
      table: this.#settings.table,
      records: this.#records,
      run: this.#run,
      number,
      writes: [],
    };
    return this.#latest;
  }

  invoke(_transaction: Transaction, record: unknown, context: SinkContext): void {
    this.#pending.add(record, context);
  }

  override async endBatch(transaction: Transaction): Promise<void> {
    if (this.#isStoring || this.#pending.isEmpty) return;
    const taken = await this.#link.use(async (session) => {
      await this.#resume(session, transaction);
      return this.#pending.write(session.connection).catch(explainLockWait);
    });
    for (const write of taken) transaction.writes.push(write);
    this.#pending.clear();
  }

  preCommit(): void {
    this.#isStoring = true;
  }

  async commit(transaction: Transaction): Promise<void> {
    await this.#link.use(async (session) => {
      if (transaction.writes.length === 0 && session.open !== transaction) return;
      await this.#resume(session, transaction);
      await session.connection.commit();
      session.open = undefined;
    });
    this.#isStoring = false;
    // The last checkpoint then has no rows, and needs no record of them.
    if (transaction.writes.length > 0)
      this.getRuntimeContext().requestCheckpoint('before stopping');
    if (this.#latest) await this.endBatch(this.#latest);
  }

  /** Closing the connection rolls it back. */
  abort(): void {}

  override async close(): Promise<void> {
    await this.#link?.close();
  }

  /** Has it open with all its writes, or with none if it is already committed. */
  async #resume(session: Session, transaction: Transaction): Promise<void> {
    const { connection } = session;
    const { table, records, run, number, writes } = transaction;
    if (session.open === transaction) return;
    await connection.beginTransaction();
    if (await claim(connection, records, run, number))
      await writeAll(connection, table, writes, refuseStored);
    session.open = transaction;
  }
}

function refuseStored(_write: Write, reason: string): never {
  throw new MillraceError(
    `${reason}. It took that row before, which must now be written again. Make room for it in the table.`,
  );
}

/** Trying again would not help if the lock is one that only this job's next checkpoint frees. */
function explainLockWait(error: QueryError): never {
  if (error.errno !== LOCK_WAIT_TIMEOUT) throw error;
  throw new MillraceError(
    `${error.message}. An exactly-once sink holds its locks until a checkpoint, so two in one job must not write ` +
      'the same rows, or rows that a foreign key ties together.',
  );
}
