// Plain descriptors, not FileHandles: reads must be synchronous, and Node objects to a FileHandle
// that is collected while it is open.

import * as fs from 'node:fs';
import { promisify } from 'node:util';

/** Each write waits for a turn of the event loop, which a busy job gives seldom. */
const MOST_WRITE_BYTES = 64 * 2 ** 20;

export const syncData = promisify(fs.fdatasync);
export const syncAll = promisify(fs.fsync);
export const truncate = promisify(fs.ftruncate);

/** Promisified, `writev` gives an object under Node and a number under Deno. */
function writeParts(descriptor: number, parts: Uint8Array[], offset: number): Promise<number> {
  return new Promise((resolve, reject) =>
    fs.writev(descriptor, parts, offset, (error, count) =>
      error ? reject(error) : resolve(count),
    ),
  );
}

/** Fills `bytes`, unless the file ends first. Gives the number read. */
export function readAt(descriptor: number, bytes: Uint8Array, offset: number): number {
  let filled = 0;
  while (filled < bytes.length) {
    const count = fs.readSync(descriptor, bytes, filled, bytes.length - filled, offset + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

/** Writes the parts end to end, without copying them. Gives the offset after the last. */
export async function writeAt(
  descriptor: number,
  parts: readonly Uint8Array[],
  offset: number,
): Promise<number> {
  const left = parts.filter((part) => part.length > 0);
  let end = offset;
  for (let first = 0; first < left.length; ) {
    let last = first;
    for (let bytes = 0; last < left.length && bytes < MOST_WRITE_BYTES; last++) {
      bytes += left[last].length;
    }
    let bytesWritten = await writeParts(descriptor, left.slice(first, last), end);
    if (bytesWritten === 0) throw new Error('the disk took no more bytes. Is it full?');
    end += bytesWritten;
    while (first < last && bytesWritten >= left[first].length) bytesWritten -= left[first++].length;
    if (bytesWritten > 0) left[first] = left[first].subarray(bytesWritten);
  }
  return end;
}

/** For when nothing waits to be written, so that a failure to close loses nothing. */
export function release(descriptor: number): void {
  try {
    fs.closeSync(descriptor);
  } catch {
    // The system frees the descriptor even so.
  }
}

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
