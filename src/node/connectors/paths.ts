import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, MillraceError } from '../../base/errors.ts';
import { fileError } from '../failure.ts';

/** As in Flink: hidden files, markers such as `_SUCCESS`, and files still being copied. */
const PASSED_OVER = /^[._]|\._COPYING_$/;

export interface Listing {
  readonly isNested: boolean;
  readonly skips: (path: string) => unknown;
}

/** Takes a path or a `file:` URL. */
export function absolutePath(where: string, given: string | URL): string {
  const text = given instanceof URL ? given.href : given;
  if (typeof text === 'string' && text.startsWith('file:')) return fileURLToPath(text);
  if (typeof text === 'string' && text !== '' && !/^[a-z][a-z\d+]+:\/\//i.test(text))
    return resolve(text);
  throw new MillraceError(
    `${where} takes the path of a local file or folder, not ${describe(text)}.`,
  );
}

/** The file itself, or a folder's files in order of name. */
export async function listFiles(path: string, listing: Listing): Promise<[string, Stats][]> {
  const refuse = (error: unknown): Promise<never> => Promise.reject(fileError('read', path, error));
  const stats = await stat(path).catch(refuse);
  if (!stats.isDirectory()) return listing.skips(path) ? [] : [[path, stats]];

  const files: [string, Stats][] = [];
  for (const name of (await readdir(path).catch(refuse)).sort()) {
    const inner = join(path, name);
    if (PASSED_OVER.test(name) || listing.skips(inner)) continue;
    // It may have been moved since the folder was listed.
    const innerStats = await stat(inner).catch((error) =>
      error.code === 'ENOENT' ? undefined : Promise.reject(fileError('read', inner, error)),
    );
    if (innerStats?.isFile()) files.push([inner, innerStats]);
    else if (innerStats?.isDirectory() && listing.isNested) {
      for (const file of await listFiles(inner, listing)) files.push(file);
    }
  }
  return files;
}
