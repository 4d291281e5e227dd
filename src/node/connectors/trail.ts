// The first and last bytes read of a file, which tell it from another that has taken its place.

import { checksum } from '../../storage/checksum.ts';
import type { OpenFile } from './open-file.ts';

export const HEAD_BYTES = 256;
/** Enough for most lines. */
export const TAIL_BYTES = 4096;
const NO_BYTES = Buffer.alloc(0);

/** How many bytes were read, and the checksums of their head and tail. It is part of a stored format. */
export interface Fingerprint {
  readonly length: number;
  readonly head: number;
  readonly tail: number;
}

export class Trail {
  length = 0;
  head: Buffer = NO_BYTES;
  tail: Buffer = NO_BYTES;

  /** Gives nothing unless the file starts with the bytes that had this fingerprint. */
  static async matching(file: OpenFile, seen: Fingerprint): Promise<Trail | undefined> {
    const trail = new Trail();
    if (seen.length === 0) return trail;
    const tailBytes = Math.min(seen.length, TAIL_BYTES);
    trail.length = seen.length;
    trail.head = await file.bytesAt(0, Math.min(seen.length, HEAD_BYTES));
    trail.tail = await file.bytesAt(seen.length - tailBytes, tailBytes);
    const { head, tail } = trail.fingerprint;
    const isSame = trail.tail.length === tailBytes && head === seen.head && tail === seen.tail;
    return isSame ? trail : undefined;
  }

  get fingerprint(): Fingerprint {
    return { length: this.length, head: checksum(this.head), tail: checksum(this.tail) };
  }

  /** After a restart, some of the chunk may have been seen before. */
  add(chunk: Buffer, offset: number): void {
    const news = chunk.subarray(this.length - offset);
    if (this.length < HEAD_BYTES)
      this.head = Buffer.concat([this.head, news.subarray(0, HEAD_BYTES - this.length)]);
    this.tail = Buffer.concat([this.tail, news.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
    this.length += news.length;
  }
}

/** A quick first test, for comparing one file with many. `head` is its first `HEAD_BYTES`. */
export function mayMatch(head: Buffer, seen: Fingerprint): boolean {
  return checksum(head.subarray(0, seen.length)) === seen.head;
}
