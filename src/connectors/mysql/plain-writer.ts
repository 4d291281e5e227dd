import { RichSinkFunction, type SinkContext } from 'millrace';
import type { Connection, ConnectionOptions } from 'mysql2/promise';
import type { Link } from '../link.ts';
import { linkTo } from './database.ts';
import { PendingWrites } from './pending-writes.ts';
import { Table, type TableSettings } from './table.ts';

export interface WriterSettings extends TableSettings {
  readonly connection: ConnectionOptions;
}

/** Commits each batch as it comes. The job waits for that, so no checkpoint is ahead of the table. */
export class PlainWriter extends RichSinkFunction<unknown> {
  readonly #settings: WriterSettings;
  #link: Link<{ readonly connection: Connection }> | undefined;
  #pending!: PendingWrites;

  constructor(settings: WriterSettings) {
    super();
    this.#settings = settings;
  }

  override async open(): Promise<void> {
    const settings = this.#settings;
    this.#link = await linkTo(settings.connection, this.getRuntimeContext(), async (connection) => {
      this.#pending ??= new PendingWrites(await Table.of(connection, settings), settings.table);
      return { connection };
    });
  }

  invoke(record: unknown, context: SinkContext): void {
    this.#pending.add(record, context);
  }

  async endBatch(): Promise<void> {
    await this.#link?.use(async ({ connection }) => {
      await connection.beginTransaction();
      await this.#pending.write(connection);
      await connection.commit();
    });
    this.#pending.clear();
  }

  override async close(): Promise<void> {
    await this.#link?.close();
  }
}
