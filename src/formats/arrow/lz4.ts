// LZ4 frames, which pandas and pyarrow use for Feather unless told otherwise. A frame is a header and
// blocks. A block is sequences, each of some literal bytes and then a copy of earlier output.

import { viewOf } from './flatbuffer.ts';
import { damaged, type Unreadable } from './unreadable.ts';

/** No byte of LZ4 gives more bytes than this. */
export const MOST_LZ4_RATIO = 255;

const MAGIC = 0x184d2204;
const HAS_BLOCK_CHECKSUMS = 0x10;
const HAS_CONTENT_SIZE = 0x08;
const HAS_CONTENT_CHECKSUM = 0x04;
const SHORTEST_HEADER_BYTES = 7;
const IS_STORED = 2 ** 31;
const SHORTEST_COPY = 4;
/** A length of this goes on in the bytes that follow. */
const LONG = 15;
/** Below this, a loop is quicker than a call. */
const LONGEST_LOOPED_BYTES = 32;

export function decompressLz4(frames: Uint8Array, length: number): Uint8Array {
  if (length < 0 || length > frames.length * MOST_LZ4_RATIO) throw badLz4();
  const output = new Uint8Array(length);
  const view = viewOf(frames);
  let [at, written] = [0, 0];
  const takeWord = (): number => {
    if (at + 4 > frames.length) throw badLz4();
    at += 4;
    return view.getUint32(at - 4, true);
  };
  while (written < length) {
    if (takeWord() !== MAGIC) throw badLz4();
    const flags = frames[at];
    at += SHORTEST_HEADER_BYTES - 4 + (flags & HAS_CONTENT_SIZE ? 8 : 0);
    for (let word = takeWord(); word !== 0; word = takeWord()) {
      const size = word % IS_STORED;
      const block = frames.subarray(at, at + size);
      if (word < IS_STORED) {
        written = decompressBlock(block, output, written);
      } else {
        if (written + size > length) throw badLz4();
        output.set(block, written);
        written += size;
      }
      at += size + (flags & HAS_BLOCK_CHECKSUMS ? 4 : 0);
    }
    if (flags & HAS_CONTENT_CHECKSUM) at += 4;
  }
  return output;
}

/** Writes from `to` on, and gives the end. */
function decompressBlock(block: Uint8Array, output: Uint8Array, to: number): number {
  let at = 0;
  while (at < block.length) {
    const token = block[at++];
    let literals = token >> 4;
    if (literals === LONG) {
      do literals += block[at];
      while (block[at++] === 255);
    }
    // Past the block's end a length is NaN, which these comparisons refuse too.
    if (!(at + literals <= block.length && to + literals <= output.length)) throw badLz4();
    if (literals > LONGEST_LOOPED_BYTES) output.set(block.subarray(at, at + literals), to);
    else for (let index = 0; index < literals; index++) output[to + index] = block[at + index];
    at += literals;
    to += literals;
    if (at === block.length) break;

    const distance = block[at] + 256 * block[at + 1];
    at += 2;
    let end = to + SHORTEST_COPY + (token & LONG);
    if ((token & LONG) === LONG) {
      do end += block[at];
      while (block[at++] === 255);
    }
    if (!(distance > 0 && distance <= to && end <= output.length)) throw badLz4();
    for (; to < end; to++) output[to] = output[to - distance];
  }
  return to;
}

function badLz4(): Unreadable {
  return damaged('a buffer is not valid LZ4');
}
