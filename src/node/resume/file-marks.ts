// How far an input port has read its files. These types are stored: a field may be added, but none
// renamed or given another meaning.

import { statSync } from 'node:fs';
import { fileError } from '../failure.ts';
import type { Extent } from './extent.ts';

/** Enough to tell most files apart without reading them through. */
export const HEAD_BYTES = 4096;
/** How many files are remembered besides those on the command line. */
export const MOST_ABSENT_FILES = 1000;

export interface FilePlace {
  /** Absolute. */
  readonly path: string;
  /** The way to it from the state's folder, which stays the same if both are moved or copied. */
  readonly fromState: string | undefined;
}

export interface FileMark extends FilePlace {
  /** How many of its records have been taken, faulty ones included. */
  readonly records: number;
  readonly isDone: boolean;
  /** The bytes on disk that had been read by then. They reach somewhat past the last record. */
  readonly read: Extent;
  readonly head: Extent;
  /** While this stays the same, the file has not been touched. */
  readonly stamp: string;
}

export interface PortBookmark {
  /** Oldest first. */
  readonly files: readonly FileMark[];
  /** The file being read is kept apart, so that a bookmark costs nothing to make. */
  readonly current?: FileMark;
  /** Whether any run has had --keep-open. */
  readonly wasKeptOpen: boolean;
}

export function marksIn(bookmark: Pick<PortBookmark, 'files' | 'current'> | undefined): FileMark[] {
  return [...(bookmark?.files ?? []), ...(bookmark?.current ? [bookmark.current] : [])];
}

export function stampOf(path: string): string {
  try {
    const { ino, size, ctimeNs } = statSync(path, { bigint: true });
    return `${ino}:${size}:${ctimeNs}`;
  } catch (error) {
    throw fileError('read', path, error);
  }
}
