// Knows a file again by the length and checksum of its first bytes.

import { openSync, statSync } from 'node:fs';
import * as zlib from 'node:zlib';
import { fileError } from '../failure.ts';
import { codeOf, readAt, release } from '../storage/disk.ts';

/** The bytes of a file up to some point. */
export interface Extent {
  readonly bytes: number;
  /** CRC-32, which unlike the storage's checksum can be carried on from its own result. */
  readonly crc: number;
}

export const NOTHING: Extent = { bytes: 0, crc: 0 };

const BLOCK_BYTES = 2 ** 20;
const CRC_POLYNOMIAL = 0xedb88320;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? CRC_POLYNOMIAL : 0);
  return value;
});

/** For Node before 20.15, whose zlib has none. */
export function portableCrc32(bytes: Uint8Array, before: number): number {
  let crc = ~before;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

const crc32: typeof portableCrc32 = zlib.crc32 ?? portableCrc32;

export function extended(extent: Extent, more: Uint8Array): Extent {
  // Given no bytes, zlib may forget the checksum so far.
  if (more.length === 0) return extent;
  return { bytes: extent.bytes + more.length, crc: crc32(more, extent.crc) };
}

export function isSameExtent(a: Extent, b: Extent): boolean {
  return a.bytes === b.bytes && a.crc === b.crc;
}

/** Nothing if there is no file at the path. */
export function sizeOfFile(path: string): number | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.size : undefined;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return undefined;
    throw fileError('read', path, error);
  }
}

/** A file's bytes from `start` up to `end`, or its own end. A block is good until the next. */
export function* blocksOf(path: string, start = 0, end = Infinity): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const block = Buffer.allocUnsafe(Math.min(BLOCK_BYTES, end - start));
    for (let at = start; at < end; at += block.length) {
      const count = readAt(descriptor, block.subarray(0, Math.min(block.length, end - at)), at);
      if (count === 0) return;
      yield block.subarray(0, count);
    }
  } catch (error) {
    throw fileError('read', path, error);
  } finally {
    if (descriptor !== undefined) release(descriptor);
  }
}

/** What `before` becomes with a file's first bytes after it. */
export function extentOf(path: string, mostBytes = Infinity, before = NOTHING): Extent {
  let extent = before;
  for (const block of blocksOf(path, 0, mostBytes)) extent = extended(extent, block);
  return extent;
}

/** A missing file counts as empty, here and in `holdsOnly`. */
export function beginsWith(path: string, extent: Extent): boolean {
  if (extent.bytes === 0) return true;
  const size = sizeOfFile(path) ?? 0;
  return size >= extent.bytes && isSameExtent(extentOf(path, extent.bytes), extent);
}

export function holdsOnly(path: string, extent: Extent): boolean {
  return (sizeOfFile(path) ?? 0) === extent.bytes && beginsWith(path, extent);
}
