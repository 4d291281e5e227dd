// Checking and writing UTF-8.

import { byteAt } from './ascii';

/** The address of the first malformed sequence, or `end` if there is none. */
export function findMalformed(from: usize, end: usize): usize {
  while (from < end) {
    while (from + 64 <= end && isAscii64(from)) from += 64;
    const high = i8x16.bitmask(v128.load(from));
    if (!high) {
      from += 16;
      continue;
    }
    from += <usize>ctz(high);
    while (from < end && byteAt(from) >= 0x80) {
      const length = sequenceLength(from);
      if (!length) return from;
      from += length;
    }
  }
  return end;
}

@inline
function isAscii64(at: usize): bool {
  const first = v128.or(v128.load(at), v128.load(at, 16));
  return !i8x16.bitmask(v128.or(first, v128.or(v128.load(at, 32), v128.load(at, 48))));
}

/** The length of a well-formed multi-byte sequence, or 0. */
@inline
function sequenceLength(address: usize): usize {
  const bytes = bswap(load<u32>(address));
  if ((bytes & 0xe0c00000) == 0xc0800000) return bytes >= 0xc2000000 ? 2 : 0;
  if ((bytes & 0xf0c0c000) == 0xe0808000) {
    const isSurrogate = (bytes & 0xffe00000) == 0xeda00000;
    return bytes >= 0xe0a00000 && !isSurrogate ? 3 : 0;
  }
  return (bytes & 0xf8c0c0c0) == 0xf0808080 && bytes >= 0xf0900000 && bytes < 0xf4900000 ? 4 : 0;
}

/** Writes a code point, even a lone surrogate, and gives the address after it. */
export function writeCodePoint(to: usize, point: u32): usize {
  if (point < 0x80) {
    store<u8>(to, point);
    return to + 1;
  }
  let following: u32 = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  store<u8>(to++, (<u32>0xff80 >> following) | (point >> (6 * following)));
  while (following--) store<u8>(to++, 0x80 | ((point >> (6 * following)) & 0x3f));
  return to;
}
