/** Bytes that are only ever added to, so that views of them stay true. */
export class GrowingBytes {
  #buffer = new Uint8Array();
  #length = 0;

  get length(): number {
    return this.#length;
  }

  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Room follows what has really come, up to `mostBytes`, so a false length allocates nothing. */
  add(more: Uint8Array, mostBytes: number): void {
    const length = this.#length + more.length;
    if (length > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(length, Math.min(4 * this.#length, mostBytes)));
      grown.set(this.bytes);
      this.#buffer = grown;
    }
    this.#buffer.set(more, this.#length);
    this.#length = length;
  }
}
