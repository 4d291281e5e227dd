// What a checkpoint says of an output file, and how staged rows get into the file.
//
// A file is a *body* of rows and then its closing text, such as a JSON array's bracket. Each commit
// writes over the closing text and ends with it again, so the file is valid between any two commits.

import { constants, fdatasyncSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { StoredStateError } from '../../base/errors.ts';
import { ListStateDescriptor } from '../../state/list-state.ts';
import { fileError } from '../failure.ts';
import { readAt, release } from '../storage/disk.ts';
import { syncFolder } from '../storage/folder.ts';
import { blocksOf, type Extent, NOTHING, sizeOfFile } from './extent.ts';
import { removeStaging } from './staging.ts';

/** `paused`: a run with --keep-open has read all it was given. `final`: the input has ended. */
export type Closure = 'paused' | 'final';

/** This is stored: a field may be added, but none renamed or given another meaning. */
export interface WrittenFile {
  /** Absolute. */
  readonly path: string;
  readonly subtask: number;
  readonly format: string;
  readonly isZipped: boolean;
  readonly body: Extent;
  readonly whole: Extent;
  /** What its row writer must remember. */
  readonly writer?: unknown;
  /** Absent while a run is in the middle of it. */
  readonly closure?: Closure | undefined;
  /** The end of `whole`, if that may not be in the file yet. */
  readonly staged?: Staged | undefined;
}

export interface Staged {
  readonly path: string;
  readonly rows: number;
  /** The body that it follows. */
  readonly after: Extent;
  /** Absent if it replaces whatever is in the file. */
  readonly sizeBefore: number | undefined;
}

export const WRITTEN_FILES = new ListStateDescriptor<WrittenFile>('$files');

export const TO_START_OVER =
  "To start over, remove the job's stored state (the folder of --state).";

export function blankFile(path: string, subtask: number, format: string): WrittenFile {
  return { path, subtask, format, isZipped: /\.gz$/i.test(path), body: NOTHING, whole: NOTHING };
}

/** Puts staged bytes in their place, however many of them are there already. */
export async function commitStaged(file: WrittenFile, staged: Staged): Promise<void> {
  const { path, whole } = file;
  const { after, sizeBefore } = staged;
  const size = sizeOfFile(path);
  const isOurs =
    sizeBefore === undefined ||
    ((size ?? 0) >= after.bytes && (size ?? 0) <= Math.max(sizeBefore, whole.bytes));
  if (!isOurs) throw changedError(file);
  if (sizeOfFile(staged.path) !== whole.bytes - after.bytes) throw damagedError(file, staged);
  try {
    const descriptor = openSync(path, constants.O_RDWR | constants.O_CREAT);
    try {
      if (sizeBefore === undefined) ftruncateSync(descriptor, 0);
      copyIn(descriptor, staged, whole.bytes);
    } finally {
      release(descriptor);
    }
    if (after.bytes === 0) await syncFolder(dirname(path));
  } catch (error) {
    throw fileError('write', path, error);
  }
  removeStaging(staged.path);
}

export function changedError({ path, whole, staged }: WrittenFile): StoredStateError {
  const size = sizeOfFile(path);
  const isShort = size !== undefined && size < (staged?.after ?? whole).bytes;
  const what = size === undefined ? 'removed' : isShort ? 'cut short' : 'changed';
  return new StoredStateError(
    `${path} has been ${what} since the job wrote to it, and the rows it had will not be made ` +
      `again. Put it back as it was, and run the job again. ${TO_START_OVER}`,
  );
}

export function damagedError({ path }: WrittenFile, staged: Staged): StoredStateError {
  return new StoredStateError(
    `${staged.path} held rows on their way to ${path}, and has been changed or removed. ` +
      `Put it back as it was, and run the job again. ${TO_START_OVER}`,
  );
}

function copyIn(descriptor: number, { path, after, sizeBefore = 0 }: Staged, end: number): void {
  const room = Buffer.alloc(sizeBefore - after.bytes);
  const closing = room.subarray(0, readAt(descriptor, room, after.bytes));
  try {
    let at = after.bytes;
    for (const block of blocksOf(path)) at = writeAt(descriptor, block, at);
    ftruncateSync(descriptor, end);
    fdatasyncSync(descriptor);
  } catch (error) {
    takeBack(descriptor, after.bytes, closing);
    throw error;
  }
}

/** A full disk should not leave half a row showing. The rows are still staged. */
function takeBack(descriptor: number, offset: number, closing: Uint8Array): void {
  try {
    ftruncateSync(descriptor, writeAt(descriptor, closing, offset));
  } catch {
    // The next run writes over whatever is there.
  }
}

function writeAt(descriptor: number, bytes: Uint8Array, offset: number): number {
  for (let done = 0; done < bytes.length; )
    done += writeSync(descriptor, bytes, done, bytes.length - done, offset + done);
  return offset + bytes.length;
}
