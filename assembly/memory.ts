// Flat memory: every block is allocated and released by hand, and nothing is garbage collected.

import { SLACK_BYTES } from '../src/kernel/abi';

const CACHE_LINE_BYTES: usize = 64;

export function allocate(bytes: usize): usize {
  return heap.alloc(bytes + SLACK_BYTES);
}

export function allocateZeroed(bytes: usize): usize {
  const block = allocate(bytes);
  memory.fill(block, 0, bytes);
  return block;
}

export function release(block: usize): void {
  heap.free(block);
}

/** A block that starts on a cache line. The word before it says where its allocation starts. */
export function allocateAligned(bytes: usize): usize {
  const allocation = allocate(bytes + CACHE_LINE_BYTES);
  const block = (allocation + CACHE_LINE_BYTES) & ~(CACHE_LINE_BYTES - 1);
  store<usize>(block - sizeof<usize>(), allocation);
  return block;
}

export function releaseAligned(block: usize): void {
  if (block) release(load<usize>(block - sizeof<usize>()));
}

/** Copies in whole vectors, which beats `memory.copy` on short text. Writes into the slack. */
@inline
export function copyShort(to: usize, from: usize, bytes: usize): void {
  for (let done: usize = 0; done < bytes; done += 16) v128.store(to + done, v128.load(from + done));
}

/** `memory.copy` is a call out of WebAssembly, which costs more than moving a few vectors. */
@inline
export function move(to: usize, from: usize, bytes: usize): void {
  if (bytes > 128 || bytes & 15) {
    memory.copy(to, from, bytes);
  } else if (to < from) {
    copyShort(to, from, bytes);
  } else {
    for (; bytes; bytes -= 16) v128.store(to + bytes - 16, v128.load(from + bytes - 16));
  }
}

/** A growable array of numbers or pointers. */
@unmanaged
export class List<T> {
  data: usize = 0;
  length: i32 = 0;
  capacity: i32 = 0;

  @inline at(index: i32): T {
    return load<T>(this.data + <usize>index * sizeof<T>());
  }

  @inline set(index: i32, value: T): void {
    store<T>(this.data + <usize>index * sizeof<T>(), value);
  }

  @inline push(value: T): void {
    if (this.length == this.capacity) this.reserve(max(8, this.length * 2));
    this.set(this.length++, value);
  }

  @inline pop(): T {
    return this.at(--this.length);
  }

  free(): void {
    release(this.data);
    this.data = this.length = this.capacity = 0;
  }

  reserve(capacity: i32): void {
    if (capacity <= this.capacity) return;
    const data = allocate(<usize>capacity * sizeof<T>());
    memory.copy(data, this.data, <usize>this.length * sizeof<T>());
    release(this.data);
    this.data = data;
    this.capacity = capacity;
  }
}
