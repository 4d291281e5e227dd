// WTF-8 is UTF-8 that also carries lone surrogates, so every JavaScript string survives the trip
// into a kernel and back. Most text here is a short key, where a plain loop beats the platform's
// encoders.

const LONGEST_LOOPED_BYTES = 24;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Writes text at `at`, which needs three bytes of room for each unit, and gives the end. */
export function writeWtf8(text: string, bytes: Uint8Array, at: number): number {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    const point = text.codePointAt(index) as number;
    if (point > 0xffff) index++;
    let following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    bytes[at++] = (0xff80 >> following) | (point >> (6 * following));
    while (following--) bytes[at++] = 0x80 | ((point >> (6 * following)) & 0x3f);
  }
  return at;
}

export function readWtf8(bytes: Uint8Array, start: number, end: number): string {
  if (end - start > LONGEST_LOOPED_BYTES) {
    try {
      return utf8.decode(bytes.subarray(start, end));
    } catch {
      // It holds a lone surrogate, which the loop below can read.
    }
  }
  const points: number[] = [];
  let text = '';
  for (let at = start; at < end; ) {
    let point = bytes[at++];
    if (point >= 0x80) {
      let following = Math.clz32(~(point << 24)) - 1;
      point &= 0x3f >> following;
      while (following-- > 0) point = (point << 6) | (bytes[at++] & 0x3f);
    }
    if (points.push(point <= 0x10ffff && point >= 0 ? point : 0xfffd) === 1024)
      text += String.fromCodePoint(...points.splice(0));
  }
  return text + String.fromCodePoint(...points);
}
