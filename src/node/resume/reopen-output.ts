// Finds the file that a checkpoint speaks of, completes it, and decides whether to go on in it.

import { basename, dirname, join } from 'node:path';
import { StoredStateError } from '../../base/errors.ts';
import { beginsWith, extentOf, holdsOnly, isSameExtent, sizeOfFile } from './extent.ts';
import {
  blankFile,
  changedError,
  commitStaged,
  damagedError,
  TO_START_OVER,
  type WrittenFile,
} from './written-file.ts';

export interface Destination {
  /** Absolute. */
  readonly path: string;
  /** The same words for all writers whose rows can share a file. */
  readonly format: string;
  notify(message: string): void;
  onCommit?(rows: number): void;
}

/** Gives the file to write on in: the stored one, or a blank one at the destination. */
export async function reopenOutput(stored: WrittenFile, to: Destination): Promise<WrittenFile> {
  const file = await completed(located(stored, to.path), to.onCommit);
  const blank = blankFile(to.path, file.subtask, to.format);
  if (file.path !== to.path) {
    checkMayMoveOn(file, to.path);
    if (!file.closure && file.whole.bytes > 0) to.notify(splitNotice(file, to.path));
    return blank;
  }
  if (file.closure === 'paused' && !sizeOfFile(file.path)) {
    if (file.body.bytes > 0) to.notify(`${file.path} was taken away, and is begun anew.`);
    return blank;
  }
  if (!holdsOnly(file.path, file.whole)) throw changedError(file);
  if (file.format === to.format) return file;
  throw new StoredStateError(
    `${file.path} was begun as ${file.format}, and cannot go on as ${to.format}. ` +
      'Keep its format, or name a new file.',
  );
}

/** Commits the rows that a checkpoint had staged, unless that was done. */
export async function completed(
  file: WrittenFile,
  onCommit?: (rows: number) => void,
): Promise<WrittenFile> {
  const { staged } = file;
  // A staging file is removed only after its commit.
  const isStaged = staged && sizeOfFile(staged.path) !== undefined;
  const isUncommitted = staged && !isStaged && sizeOfFile(file.path) === staged.sizeBefore;
  if (isUncommitted && staged.rows > 0 && staged.sizeBefore) throw damagedError(file, staged);
  if (isStaged) {
    if (!beginsWith(file.path, staged.after)) throw changedError(file);
    if (!isSameExtent(extentOf(staged.path, Infinity, staged.after), file.whole))
      throw damagedError(file, staged);
    await commitStaged(file, staged);
    onCommit?.(staged.rows);
  }
  return { ...file, staged: undefined };
}

/** The file may have been renamed to `target`, or be in a folder that was moved or copied. */
function located(file: WrittenFile, target: string): WrittenFile {
  const { path, whole, staged } = file;
  if (path === target) return file;
  const beside = (other: string): string => join(dirname(target), basename(other));
  const hasMoved = staged && sizeOfFile(beside(staged.path)) !== undefined;
  const found = hasMoved ? { ...file, staged: { ...staged, path: beside(staged.path) } } : file;
  const home = hasMoved ? beside(path) : path;
  const known = staged?.after.bytes ? staged.after : whole;
  const isTarget =
    sizeOfFile(home) === undefined
      ? basename(path) === basename(target) || isBegunWith(target, known)
      : whole.bytes > 0 && holdsOnly(target, whole);
  return { ...found, path: isTarget ? target : home };
}

function isBegunWith(path: string, extent: WrittenFile['whole']): boolean {
  return extent.bytes > 0 ? beginsWith(path, extent) : sizeOfFile(path) === 0;
}

function checkMayMoveOn(file: WrittenFile, target: string): void {
  if (file.closure === 'final') {
    throw new StoredStateError(
      `The job has already written all of this output to ${file.path}, so ${target} would get ` +
        `nothing. Copy that file. ${TO_START_OVER}`,
    );
  }
  // It may well be an earlier day's output, whose rows could never be made again.
  if (!sizeOfFile(target)) return;
  throw new StoredStateError(
    `${target} is not the file that the job last wrote to, which is ${file.path}, and a job that ` +
      'resumes overwrites nothing. Move it away, or name another file.',
  );
}

function splitNotice({ path, whole }: WrittenFile, target: string): string {
  const since = holdsOnly(path, whole) ? '' : ', which has since been changed or removed';
  return `The rows so far went to ${path}${since}. Only the rest go to ${target}.`;
}
