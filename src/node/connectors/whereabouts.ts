// Finding files again after the job has been down, when none of them was held open.

import { readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type FoundFile, identityOf } from './paths.ts';
import type { FileMark, Whereabouts } from './watch-bookmark.ts';

export function whereaboutsOf({ path, identity, stats }: FoundFile): Whereabouts {
  return { path, identity, birthNs: stats.birthtimeNs };
}

/**
 * The file of each mark that still has one. It need not be among those listed: a log is often rotated
 * to a name that is not watched.
 */
export async function findAgain(
  marks: readonly FileMark[],
  listed: readonly FoundFile[],
): Promise<Map<FileMark, FoundFile>> {
  const files = new Map(listed.map((file) => [file.identity, file]));
  const lost = marks.filter(({ identity }) => identity !== undefined && !files.has(identity));
  for (const folder of new Set(lost.map(({ path }) => dirname(path)))) {
    for (const file of await filesIn(folder))
      if (!files.has(file.identity)) files.set(file.identity, file);
  }
  const areBirthsKnown = marks.length > 0 && (await knowsBirths(marks[0].path));
  const found = new Map<FileMark, FoundFile>();
  for (const mark of marks) {
    const file = files.get(mark.identity ?? '');
    // A new file often gets the identity of one that was deleted.
    if (file && (!areBirthsKnown || file.stats.birthtimeNs === mark.birthNs)) found.set(mark, file);
  }
  return found;
}

async function filesIn(folder: string): Promise<FoundFile[]> {
  const files: FoundFile[] = [];
  for (const name of await readdir(folder).catch(() => [])) {
    const path = join(folder, name);
    const stats = await stat(path, { bigint: true }).catch(() => undefined);
    if (stats?.isFile()) files.push({ path, identity: identityOf(stats), stats });
  }
  return files;
}

/** Where Node cannot ask for times of birth, it gives times of last change, even for folders. */
async function knowsBirths(path: string): Promise<boolean> {
  const folder = dirname(path);
  if (folder === path) return false;
  const stats = await stat(folder, { bigint: true }).catch(() => undefined);
  return (stats !== undefined && stats.birthtimeNs !== stats.ctimeNs) || knowsBirths(folder);
}
