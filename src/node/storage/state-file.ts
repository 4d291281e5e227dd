import { existsSync, fstatSync, openSync, statSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { checksum } from '../../storage/checksum.ts';
import { identityOf } from '../connectors/paths.ts';
import { fileError } from '../failure.ts';
import { release, syncData, truncate, writeAt } from './disk.ts';
import { discardDraft, removeOldDrafts, writeDraft } from './draft.ts';
import { syncFolder, syncParents } from './folder.ts';
import { type Entry, encodeFrameHead, FILE_NAME } from './format.ts';
import { otherWriterError } from './refusals.ts';
import { type Contents, openExisting, scanFile } from './scan.ts';
import type { ValueIndex } from './value-index.ts';

/** Spares a small state from being compacted every few commits. */
const SLACK_BYTES = 4 * 2 ** 20;
const NO_DESCRIPTOR = -1;

export type Change = readonly [name: string, value: Uint8Array | null];

/** The state file of a folder whose lock is held. It takes one call at a time. */
export class StateFile {
  readonly #folder: string;
  readonly #path: string;
  #descriptor!: number;
  #identity!: string;
  #salt!: Buffer;
  #index!: ValueIndex;
  #end!: number;
  /** As we left it. Unknown from when a write begins until it has succeeded or been undone. */
  #size: number | undefined;
  #isNameDurable = true;
  #hasCommitted = false;
  #endAtFailedCompaction = 0;

  static async open(folder: string): Promise<StateFile> {
    const path = join(folder, FILE_NAME);
    let descriptor: number | undefined;
    try {
      descriptor = openExisting(path, 'r+') ?? (await createFile(folder, path));
      const contents = scanFile(descriptor, path);
      // A killed process may have left its last commit or rename in the system's cache only.
      await syncData(descriptor);
      await syncFolder(folder);
      return new StateFile(folder, descriptor, contents);
    } catch (error) {
      if (descriptor !== undefined) release(descriptor);
      throw fileError('write', path, error);
    }
  }

  private constructor(folder: string, descriptor: number, contents: Contents) {
    this.#folder = folder;
    this.#path = join(folder, FILE_NAME);
    this.#adopt(descriptor, contents);
  }

  list(): string[] {
    return [...this.#index.places.keys()];
  }

  read(names: readonly string[], scratch?: Uint8Array): (Uint8Array | undefined)[] {
    return this.#index.read(this.#descriptor, this.#path, names, scratch);
  }

  async commit(changes: readonly Change[]): Promise<void> {
    if (changes.length === 0) return;
    try {
      if (!this.#hasCommitted) {
        this.#checkUntouched();
        await removeOldDrafts(this.#folder);
      }
      await this.#append(changes);
    } catch (error) {
      throw fileError('write', this.#path, error);
    }
    this.#hasCommitted = true;
    if (!this.#isWorthCompacting()) return;
    // The commit stands, whatever becomes of this.
    await this.#compact().catch(() => {
      this.#endAtFailedCompaction = this.#end;
    });
  }

  /** Never fails: every commit is on disk already. */
  async close(): Promise<void> {
    if (this.#hasCommitted || this.#size === undefined) await this.#append([]).catch(() => {});
    release(this.#descriptor);
  }

  #adopt(descriptor: number, { salt, index, end, size }: Contents): void {
    this.#descriptor = descriptor;
    this.#salt = salt;
    this.#index = index;
    this.#end = end;
    this.#size = size;
    this.#identity = identityOf(fstatSync(descriptor, { bigint: true }));
  }

  async #append(changes: readonly Change[]): Promise<void> {
    const entries = changes.map(
      ([name, value]): Entry => [
        name,
        value && { length: value.length, checksum: checksum(value) },
      ],
    );
    const head = encodeFrameHead(this.#salt, this.#end, entries);
    const values = changes.flatMap(([, value]) => (value ? [value] : []));

    if (!this.#isNameDurable) await this.#syncName();
    this.#checkUntouched();
    if (this.#size !== this.#end) await this.#cutTail();
    this.#size = undefined;
    try {
      const end = await writeAt(this.#descriptor, [head, ...values], this.#end);
      await syncData(this.#descriptor);
      this.#index.apply(entries, this.#end + head.length);
      this.#size = this.#end = end;
    } catch (error) {
      // After a failed sync the frame may read back whole and yet not be on the disk.
      await this.#cutTail().catch(() => {});
      throw error;
    }
  }

  /** Synced on its own, or a power cut could leave old bytes after the end of the next frame. */
  async #cutTail(): Promise<void> {
    this.#size = undefined;
    await truncate(this.#descriptor, this.#end);
    await syncData(this.#descriptor);
    this.#size = this.#end;
  }

  /** The lock does not reach a job in another container, or on another machine. */
  #checkUntouched(): void {
    const stats = statSync(this.#path, { bigint: true, throwIfNoEntry: false });
    const size = Number(stats?.size);
    const isSameSize = this.#size === undefined ? size >= this.#end : size === this.#size;
    if (!stats || identityOf(stats) !== this.#identity || !isSameSize) {
      throw otherWriterError(this.#path);
    }
  }

  #isWorthCompacting(): boolean {
    const { liveBytes } = this.#index;
    // Trying again at every commit would copy the whole state each time that the disk is too full.
    const mayRetry = this.#end > this.#endAtFailedCompaction + liveBytes / 4;
    return mayRetry && this.#end > 2 * liveBytes + SLACK_BYTES;
  }

  async #compact(): Promise<void> {
    const original = { path: this.#path, descriptor: this.#descriptor, index: this.#index };
    const draft = await writeDraft(this.#folder, original);
    try {
      this.#checkUntouched();
      await this.#replaceWith(draft.path);
    } catch (error) {
      await discardDraft(draft);
      throw error;
    }
    this.#isNameDurable = false;
    this.#endAtFailedCompaction = 0;
    this.#adopt(draft.descriptor, draft);
    // If this fails, the next commit tries again before it writes.
    await this.#syncName().catch(() => {});
  }

  /** Windows cannot replace a file that is open. */
  async #replaceWith(draftPath: string): Promise<void> {
    release(this.#descriptor);
    this.#descriptor = NO_DESCRIPTOR;
    try {
      await rename(draftPath, this.#path);
    } catch (error) {
      // Over a network, a rename can happen and yet report that it failed.
      this.#checkUntouched();
      this.#descriptor = openSync(this.#path, 'r+');
      throw error;
    }
  }

  async #syncName(): Promise<void> {
    await syncFolder(this.#folder);
    this.#isNameDurable = true;
  }
}

async function createFile(folder: string, path: string): Promise<number> {
  await syncParents(folder);
  const draft = await writeDraft(folder);
  try {
    if (existsSync(path)) throw otherWriterError(path);
    await rename(draft.path, path);
    return draft.descriptor;
  } catch (error) {
    await discardDraft(draft);
    throw error;
  }
}
