// Writing and reading the primitives of the stored format. All numbers are little-endian.

import { readWtf8, writeWtf8 } from '../base/wtf8.ts';

/** Unlike a bare `Uint8Array`, the compiler lets this go into a `Blob` or a `Response`. */
export type Bytes = Uint8Array<ArrayBuffer>;

const MOST_VARINT_BYTES = 5;
/** Text this short takes under 128 bytes, so its length takes one. */
const SHORT_TEXT = 42;

export class ByteWriter {
  length = 0;
  #bytes: Uint8Array;
  #view: DataView;

  constructor(capacity = 256) {
    this.#bytes = new Uint8Array(capacity);
    this.#view = new DataView(this.#bytes.buffer);
  }

  /** Good until the next write. */
  get written(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }

  /** Gives a copy of what has been written, and starts again. */
  take(): Uint8Array {
    const bytes = this.#bytes.slice(0, this.length);
    this.length = 0;
    return bytes;
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#bytes[this.length++] = value;
  }

  /** Seven bits a byte, lowest first, for a number below 2 ** 32. */
  varint(value: number): void {
    this.#reserve(MOST_VARINT_BYTES);
    for (; value > 0x7f; value >>>= 7) this.#bytes[this.length++] = value | 0x80;
    this.#bytes[this.length++] = value;
  }

  word(value: number): void {
    this.#reserve(4);
    this.setWord(this.length, value);
    this.length += 4;
  }

  setWord(at: number, value: number): void {
    this.#view.setUint32(at, value, true);
  }

  double(value: number): void {
    this.#reserve(8);
    this.#view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  bytes(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** For a short stretch, this is quicker than making a view of it for `bytes`. */
  copy(from: DataView, offset: number, length: number): void {
    this.#reserve(length);
    const [view, start] = [this.#view, this.length];
    let at = 0;
    for (; at + 4 <= length; at += 4)
      view.setInt32(start + at, from.getInt32(offset + at, true), true);
    for (; at < length; at++) view.setUint8(start + at, from.getUint8(offset + at));
    this.length += length;
  }

  text(text: string): void {
    const room = text.length > SHORT_TEXT ? MOST_VARINT_BYTES : 1;
    this.#reserve(MOST_VARINT_BYTES + 3 * text.length);
    const start = this.length + room;
    const end = writeWtf8(text, this.#bytes, start);
    this.varint(end - start);
    if (this.length < start) this.#bytes.copyWithin(this.length, start, end);
    this.length += end - start;
  }

  #reserve(more: number): void {
    if (this.length + more <= this.#bytes.length) return;
    const { written } = this;
    // Without the eighth, the few bytes after a large value would have it all copied again.
    this.#bytes = new Uint8Array(2 * this.length + more + (more >>> 3));
    this.#bytes.set(written);
    this.#view = new DataView(this.#bytes.buffer);
  }
}

const scratch = new Uint8Array(8);
const scratchView = new DataView(scratch.buffer);

export function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

export function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function doubleAt(bytes: Uint8Array, at: number): number {
  for (let index = 0; index < 8; index++) scratch[index] = bytes[at + index];
  return scratchView.getFloat64(0, true);
}

export function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

export function joined(pieces: readonly Uint8Array[]): Bytes {
  const all = new Uint8Array(pieces.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (const piece of pieces) {
    all.set(piece, at);
    at += piece.length;
  }
  return all;
}

export class ByteSource {
  readonly #bytes: Uint8Array;
  #at: number;

  constructor(bytes: Uint8Array, at = 0) {
    this.#bytes = bytes;
    this.#at = at;
  }

  get hasMore(): boolean {
    return this.#at < this.#bytes.length;
  }

  byte(): number {
    return this.#bytes[this.#at++];
  }

  varint(): number {
    let value = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      byte = this.byte();
      value |= (byte & 0x7f) << shift;
    }
    return value >>> 0;
  }

  double(): number {
    this.#at += 8;
    return doubleAt(this.#bytes, this.#at - 8);
  }

  /** A copy, with a buffer of its own. */
  bytes(length: number): Bytes {
    this.#at += length;
    return new Uint8Array(this.#bytes.subarray(this.#at - length, this.#at));
  }

  text(): string {
    const length = this.varint();
    this.#at += length;
    return readWtf8(this.#bytes, this.#at - length, this.#at);
  }
}
