import { messageOf } from '../../base/errors.ts';
import { answerTo, type OpenStorage } from '../../storage/storage.ts';
import type { Durability } from '../hosting.ts';
import { PATIENCE_MS } from '../patience.ts';

/** A job's hold on its storage, which lasts through the waits between attempts. */
export class StorageHold {
  readonly durability: Durability;
  readonly #warn: (message: string) => void;
  #opened: OpenStorage | undefined;

  constructor(durability: Durability, warn: (message: string) => void) {
    this.durability = durability;
    this.#warn = warn;
  }

  /** A connection that was lost is good again only once it has been opened anew. */
  async reopen(): Promise<OpenStorage> {
    const { storage, timeoutMs } = this.durability;
    await this.release();
    this.#opened = await answerTo(() => storage.open(), timeoutMs);
    return this.#opened;
  }

  async wipe(): Promise<void> {
    const opened = this.#opened ?? (await this.reopen());
    const deleteAll = async (): Promise<void> =>
      opened.commit(new Map((await opened.list()).map((name) => [name, null])));
    await answerTo(deleteAll, this.durability.timeoutMs);
  }

  async release(): Promise<void> {
    const opened = this.#opened;
    this.#opened = undefined;
    if (!opened) return;
    await answerTo(() => opened.close(), PATIENCE_MS).catch((error) =>
      this.#warn(messageOf(error)),
    );
  }
}
