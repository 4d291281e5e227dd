import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, MillraceError } from '../../base/errors.ts';
import { fileError } from '../failure.ts';

/** As in Flink: hidden files, markers such as `_SUCCESS`, and files still being copied. */
const PASSED_OVER = /^[._]|\._COPYING_$/;
/** A file that has gone since its folder was listed, or a link that leads to none. */
const NO_FILE = ['ENOENT', 'ENOTDIR', 'ELOOP'];

/** Which files a source reads. */
export interface Listing {
  /** A file or a folder. */
  readonly path: string;
  readonly isNested: boolean;
  readonly skips: (path: string) => unknown;
}

export interface FoundFile {
  readonly path: string;
  readonly identity: string;
  readonly stats: BigIntStats;
}

/** Takes a path or a `file:` URL. */
export function absolutePath(subject: string, given: string | URL): string {
  const text = given instanceof URL ? given.href : given;
  if (typeof text === 'string' && text !== '') {
    if (!/^file:|^[a-z][a-z\d+]+:\/\//i.test(text)) return resolve(text);
    try {
      return resolve(fileURLToPath(text));
    } catch {
      // It is the URL of something on another machine.
    }
  }
  throw new MillraceError(`${subject} must be a local path or file: URL, not ${describe(text)}.`);
}

/** A file's place on the disk, which is the same under any name. */
export function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

export function isNoFile(error: unknown): boolean {
  return NO_FILE.includes((error as NodeJS.ErrnoException).code ?? '');
}

export function isPassedOver(name: string, path: string, { skips }: Listing): boolean {
  return PASSED_OVER.test(name) || Boolean(skips(path));
}

/** The file itself, or a folder's files in order of name. One with several names comes once. */
export async function listFiles(listing: Listing, mustExist: boolean): Promise<FoundFile[]> {
  const files: FoundFile[] = [];
  const seen = new Set<string>();
  async function visit(path: string, isRoot: boolean): Promise<void> {
    const passOver = (error: unknown): undefined => {
      if ((isRoot && mustExist) || !isNoFile(error)) throw fileError('read', path, error);
    };
    const stats = await stat(path, { bigint: true }).catch(passOver);
    if (!stats) return;
    const identity = identityOf(stats);
    if (seen.has(identity)) return;
    seen.add(identity);

    if (!stats.isDirectory()) {
      if (isRoot ? !listing.skips(path) : stats.isFile()) files.push({ path, identity, stats });
    } else if (isRoot || listing.isNested) {
      for (const name of (await readdir(path).catch(passOver))?.sort() ?? []) {
        const inner = join(path, name);
        if (!isPassedOver(name, inner, listing)) await visit(inner, false);
      }
    }
  }
  await visit(listing.path, true);
  return files;
}
