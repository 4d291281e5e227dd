import { readAt } from './disk.ts';

const READ_AHEAD_BYTES = 32 * 1024;

/** Reads ahead, so that a run of small frames does not cost two system calls each. */
export class FileWindow {
  readonly size: number;
  readonly #descriptor: number;
  #buffer = Buffer.alloc(READ_AHEAD_BYTES);
  #start = 0;
  #end = 0;

  /** Whatever is appended after `size` stays out of sight. */
  constructor(descriptor: number, size: number) {
    this.#descriptor = descriptor;
    this.size = size;
  }

  /** Gives fewer bytes where the file ends. They last until the next call. */
  bytes(offset: number, length: number): Buffer {
    const end = Math.min(offset + length, this.size);
    if (end <= offset) return Buffer.alloc(0);
    if (offset < this.#start || end > this.#end) {
      const wanted = Math.max(end - offset, READ_AHEAD_BYTES);
      if (wanted > this.#buffer.length) this.#buffer = Buffer.alloc(wanted);
      this.#start = offset;
      this.#end = offset + readAt(this.#descriptor, this.#buffer.subarray(0, wanted), offset);
    }
    return this.#buffer.subarray(offset - this.#start, Math.min(end, this.#end) - this.#start);
  }
}
