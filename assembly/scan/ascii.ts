// The bytes that the scanners look for.

export const TAB: u32 = 0x09;
export const LINE_FEED: u32 = 0x0a;
export const CARRIAGE_RETURN: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const QUOTE: u32 = 0x22;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const POINT: u32 = 0x2e;
export const SLASH: u32 = 0x2f;
export const ZERO: u32 = 0x30;
export const COLON: u32 = 0x3a;
export const OPEN_BRACKET: u32 = 0x5b;
export const BACKSLASH: u32 = 0x5c;
export const CLOSE_BRACKET: u32 = 0x5d;
export const LETTER_A: u32 = 0x61;
export const LETTER_B: u32 = 0x62;
export const LETTER_E: u32 = 0x65;
export const LETTER_F: u32 = 0x66;
export const LETTER_N: u32 = 0x6e;
export const LETTER_R: u32 = 0x72;
export const LETTER_T: u32 = 0x74;
export const LETTER_U: u32 = 0x75;
export const LETTER_Z: u32 = 0x7a;
export const OPEN_BRACE: u32 = 0x7b;
export const CLOSE_BRACE: u32 = 0x7d;

@inline
export function byteAt(address: usize): u32 {
  return load<u8>(address);
}

/** The byte in lower case, if it is a letter. */
@inline
export function letterAt(address: usize): u32 {
  return byteAt(address) | 0x20;
}

/** The digit's value; above 9 for any other byte. */
@inline
export function digitAt(address: usize): u32 {
  return byteAt(address) - ZERO;
}

@inline
export function lanesEqual(block: v128, byte: u32): v128 {
  return i8x16.eq(block, i8x16.splat(<i8>byte));
}

/** The address of the first of three bytes, one of which must lie ahead. */
@inline
export function findAny(from: usize, a: u32, b: u32, c: u32): usize {
  let hits = 0;
  for (; ; from += 16) {
    const block = v128.load(from);
    hits = i8x16.bitmask(
      v128.or(lanesEqual(block, a), v128.or(lanesEqual(block, b), lanesEqual(block, c))),
    );
    if (hits) break;
  }
  return from + <usize>ctz(hits);
}
