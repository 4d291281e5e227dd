// Arrow describes its data in FlatBuffers. A table begins with the distance back to its vtable, which
// says where in the table each slot is. Tables, vectors and strings are reached by forward offsets.

import { damaged } from './unreadable.ts';

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A table that checks every offset and count before it is used. An absent number is zero. */
export class FlatTable {
  readonly bytes: Uint8Array;
  readonly position: number;
  readonly #view: DataView;

  /** `pointer` is where the offset to it is, which for the root is at the start. */
  constructor(bytes: Uint8Array, pointer = 0) {
    this.bytes = bytes;
    this.#view = viewOf(bytes);
    this.position = this.#follow(pointer);
  }

  integer(slot: number, width: 1 | 2 | 8): number {
    const at = this.#find(slot);
    return at === undefined ? 0 : this.#read(at, width);
  }

  table(slot: number): FlatTable | undefined {
    const at = this.#find(slot);
    return at === undefined ? undefined : new FlatTable(this.bytes, at);
  }

  /** How many elements a vector has, or bytes a string. */
  count(slot: number, elementBytes: number): number {
    return this.#vector(slot, elementBytes).count;
  }

  *tables(slot: number): Generator<FlatTable> {
    const { start, count } = this.#vector(slot, 4);
    for (let index = 0; index < count; index++) yield new FlatTable(this.bytes, start + 4 * index);
  }

  /** A vector of structs, as the run of their 64-bit members. */
  longs(slot: number, members: number): number[] {
    const { start, count } = this.#vector(slot, 8 * members);
    return Array.from({ length: count * members }, (_, index) => this.#read(start + 8 * index, 8));
  }

  #vector(slot: number, elementBytes: number): { start: number; count: number } {
    const at = this.#find(slot);
    if (at === undefined) return { start: 0, count: 0 };
    const start = this.#follow(at) + 4;
    const count = this.#read(start - 4, 4);
    this.#check(start, count * elementBytes);
    return { start, count };
  }

  #find(slot: number): number | undefined {
    const vtable = this.position - this.#read(this.position, 4);
    const entry = 4 + 2 * slot;
    const offset = entry < this.#read(vtable, 2) ? this.#read(vtable + entry, 2) : 0;
    return offset === 0 ? undefined : this.position + offset;
  }

  #follow(pointer: number): number {
    const offset = this.#read(pointer, 4);
    this.#check(pointer, offset);
    return pointer + offset;
  }

  #read(at: number, width: 1 | 2 | 4 | 8): number {
    this.#check(at, width);
    if (width === 1) return this.#view.getUint8(at);
    if (width === 2) return this.#view.getInt16(at, true);
    return width === 4 ? this.#view.getInt32(at, true) : Number(this.#view.getBigInt64(at, true));
  }

  #check(at: number, length: number): void {
    if (at < 0 || length < 0 || at + length > this.bytes.length)
      throw damaged('its metadata points outside itself');
  }
}
