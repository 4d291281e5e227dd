// Reads a state file's tables into an index, and tells a torn last write from damage. A bad frame is
// taken as torn only if nothing shows that it was ever finished: it is not part of the file as first
// written, no bytes follow the end that its header gives, and no later frame's header can be found.

import { fstatSync, lstatSync, openSync } from 'node:fs';
import { checksum } from '../../storage/checksum.ts';
import { FileWindow } from './file-window.ts';
import {
  decodeFileHeader,
  decodeFrameHeader,
  decodeTable,
  type Entry,
  FILE_HEADER_BYTES,
  FRAME_HEADER_BYTES,
  type Frame,
} from './format.ts';
import { damageError, foreignFileError } from './refusals.ts';
import { ValueIndex } from './value-index.ts';

const SEARCH_BYTES = 2 ** 20;

export interface Contents {
  readonly salt: Buffer;
  readonly index: ValueIndex;
  /** Where the last whole frame ends. */
  readonly end: number;
  /** More than `end` if there is a torn tail. */
  readonly size: number;
}

/** Gives nothing if there is no such file. A link is refused, as compaction would replace it. */
export function openExisting(path: string, flags: 'r' | 'r+'): number | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return undefined;
  if (!stats.isFile()) throw foreignFileError(path);
  return openSync(path, flags);
}

export function scanFile(descriptor: number, path: string): Contents {
  const file = new FileWindow(descriptor, fstatSync(descriptor).size);
  const { salt, firstSize } = decodeFileHeader(file.bytes(0, FILE_HEADER_BYTES), path);
  const index = new ValueIndex();
  let end = FILE_HEADER_BYTES;
  let frame = frameAt(file, salt, end);
  while (frame && frame.end <= file.size) {
    const table = file.bytes(frame.tableOffset, frame.valuesOffset - frame.tableOffset);
    const entries = decodeTable(table, frame);
    if (!entries) break;
    const next = frameAt(file, salt, frame.end);
    const mayBeTorn = !next && frame.end > firstSize;
    if (mayBeTorn && !areValuesWhole(file, frame, entries)) break;
    index.apply(entries, frame.valuesOffset);
    end = frame.end;
    frame = next;
  }
  if (end < firstSize || (frame && frame.end < file.size) || hasFrameAfter(file, salt, end)) {
    throw damageError(path, end);
  }
  return { salt, index, end, size: file.size };
}

function frameAt(file: FileWindow, salt: Buffer, offset: number): Frame | undefined {
  const frame = decodeFrameHeader(file.bytes(offset, FRAME_HEADER_BYTES), salt);
  return frame?.offset === offset ? frame : undefined;
}

function areValuesWhole(file: FileWindow, frame: Frame, entries: readonly Entry[]): boolean {
  let offset = frame.valuesOffset;
  for (const [, value] of entries) {
    if (!value) continue;
    if (checksum(file.bytes(offset, value.length)) !== value.checksum) return false;
    offset += value.length;
  }
  return true;
}

/**
 * Goes by the offset that a header claims, not by where it is found. So a frame that was shifted by
 * lost bytes counts, and a copy of an earlier frame within a value does not.
 */
function hasFrameAfter(file: FileWindow, salt: Buffer, offset: number): boolean {
  for (let start = offset; start < file.size; start += SEARCH_BYTES) {
    const bytes = file.bytes(start, SEARCH_BYTES + FRAME_HEADER_BYTES);
    for (let at = bytes.indexOf(salt); at >= 0; at = bytes.indexOf(salt, at + 1)) {
      const frame = decodeFrameHeader(bytes.subarray(at, at + FRAME_HEADER_BYTES), salt);
      if (frame && frame.offset > offset) return true;
    }
  }
  return false;
}
