// The hidden files in which an output's rows wait for their checkpoint.

import { createHash, randomBytes } from 'node:crypto';
import { fdatasyncSync, openSync, readdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fileError } from '../failure.ts';
import { release } from '../storage/disk.ts';
import { syncFolder } from '../storage/folder.ts';
import { writeFully } from '../write-fully.ts';
import { type Extent, extended } from './extent.ts';

const STAGING_NAME = /^\.millrace-[\da-f]{12}-[\da-f]{12}$/;
const MOST_WAITING_CHARACTERS = 256 * 1024;

/** The start of the names of a target's hidden files. Its own name may leave no room for more. */
export function hiddenPrefixOf(target: string): string {
  return `.millrace-${createHash('sha256').update(basename(target)).digest('hex').slice(0, 12)}-`;
}

export function newStagingPath(target: string): string {
  return join(dirname(target), hiddenPrefixOf(target) + randomBytes(6).toString('hex'));
}

export function isStagingName(name: string): boolean {
  return STAGING_NAME.test(name);
}

export function removeStaging(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // It does no harm, and the next run sweeps it up.
  }
}

/** Removes the staging files of a folder whose names begin so. None may still be needed. */
export function sweepStaging(folder: string, prefix = ''): void {
  try {
    for (const name of readdirSync(folder))
      if (isStagingName(name) && name.startsWith(prefix)) removeStaging(join(folder, name));
  } catch {
    // A folder that is not there yet, or cannot be listed, is no reason to stop.
  }
}

/** One transaction's bytes. The file is made only when there is something to put in it. */
export class StagingFile {
  readonly #path: string;
  readonly #target: string;
  readonly #isZipped: boolean;
  /** The target's, once this is in it. */
  #extent: Extent;
  #waiting = '';
  #descriptor: number | undefined;

  constructor(path: string, target: string, isZipped: boolean, before: Extent) {
    this.#path = path;
    this.#target = target;
    this.#isZipped = isZipped;
    this.#extent = before;
  }

  add(content: string | Uint8Array): void {
    if (typeof content !== 'string') {
      this.#flush();
      if (content.length > 0) this.#write(content);
      return;
    }
    this.#waiting += content;
    if (this.#waiting.length >= MOST_WAITING_CHARACTERS) this.#flush();
  }

  /** Makes it durable, and gives the target's extent without and with the closing text. */
  async seal(closing: string | Uint8Array): Promise<{ body: Extent; whole: Extent }> {
    this.#flush();
    const body = this.#extent;
    // Even an empty output needs its staging file, and if zipped, a member.
    if (closing.length > 0 || body.bytes === 0) this.#write(closing);
    try {
      fdatasyncSync(this.#open());
      await syncFolder(dirname(this.#path));
    } catch (error) {
      throw fileError('write', this.#target, error);
    }
    this.close();
    return { body, whole: this.#extent };
  }

  close(): void {
    if (this.#descriptor !== undefined) release(this.#descriptor);
    this.#descriptor = undefined;
  }

  #flush(): void {
    if (this.#waiting !== '') this.#write(this.#waiting);
    this.#waiting = '';
  }

  #write(content: string | Uint8Array): void {
    // Gzip members one after another make one valid file.
    const bytes = this.#isZipped ? gzipSync(content) : Buffer.from(content);
    writeFully(this.#open(), bytes, this.#target);
    this.#extent = extended(this.#extent, bytes);
  }

  #open(): number {
    try {
      this.#descriptor ??= openSync(this.#path, 'wx', 0o600);
      return this.#descriptor;
    } catch (error) {
      throw fileError('write', `a hidden file beside ${this.#target}`, error);
    }
  }
}
