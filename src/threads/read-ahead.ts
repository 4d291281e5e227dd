// Splits the scanning of one file among threads. A few chunks wait in a queue. The first thread takes
// them from the front, and scans those that nobody has; the others take from the back, so that theirs
// are ready by the time they are reached.

import { Signal } from '../base/signal.ts';
import type { Parcel } from '../formats/parcel.ts';
import type { Chunks, ParcelReader } from '../formats/parcel-reader.ts';
import { nextTask } from '../runtime/clock.ts';
import { Cargo } from './link.ts';
import type { ScannedChunk } from './scan-chunk.ts';
import type { Thread } from './thread.ts';

export const LARGEST_CHUNK_BYTES = 2 ** 20;
/** Scanning less than this takes no longer than sending it. */
const SMALLEST_SENT_BYTES = 16 * 1024;
const QUEUED_FOR_EACH_THREAD = 4;
/** One to work on, and one to go on with while its answer travels. */
const SCANS_FOR_EACH_THREAD = 2;

interface Queued {
  readonly bytes: Uint8Array;
  scanning?: Promise<ScannedChunk>;
}

/** What `reader` makes of each chunk, and of their end. */
export async function* readAhead(
  reader: ParcelReader,
  chunks: Chunks,
  others: readonly Thread[],
): AsyncGenerator<Iterable<Parcel>> {
  const queue = new ChunkQueue(reader, others);
  const filling = queue.fill(chunks);
  filling.catch(() => {});
  try {
    for (let next = await queue.take(); next; next = await queue.take()) {
      yield next.scanning
        ? readScanned(reader, await next.scanning)
        : reader.read(next.bytes, false);
    }
    await filling;
    yield reader.read(new Uint8Array(), true);
  } finally {
    queue.close();
  }
}

function* readScanned(
  reader: ParcelReader,
  { bytes, start, scans }: ScannedChunk,
): Iterable<Parcel> {
  yield* reader.read(bytes.subarray(0, start), false);
  yield* reader.read(bytes.subarray(start), false, scans);
}

/** Each has a buffer to itself. */
function* movablePieces(chunk: Uint8Array, isGiven: boolean): Generator<Uint8Array> {
  const { buffer, length } = chunk;
  if (isGiven && length === buffer.byteLength && length <= LARGEST_CHUNK_BYTES) {
    yield new Uint8Array(buffer);
    return;
  }
  for (let at = 0; at < length; at += LARGEST_CHUNK_BYTES)
    yield new Uint8Array(chunk.subarray(at, at + LARGEST_CHUNK_BYTES));
}

class ChunkQueue {
  readonly #reader: ParcelReader;
  readonly #capacity: number;
  readonly #queued: Queued[] = [];
  /** A thread is here once for each scan that it has room for. */
  readonly #free: Thread[];
  readonly #changed = new Signal();
  #isClosed = false;

  constructor(reader: ParcelReader, others: readonly Thread[]) {
    this.#reader = reader;
    this.#capacity = QUEUED_FOR_EACH_THREAD * (others.length + 1);
    this.#free = Array.from({ length: SCANS_FOR_EACH_THREAD }, () => others).flat();
  }

  async fill({ each, areGiven }: Chunks): Promise<void> {
    try {
      for await (const chunk of each) {
        for (const bytes of movablePieces(chunk, areGiven)) {
          this.#queued.push({ bytes });
          this.#share();
          this.#changed.notify();
          while (this.#queued.length >= this.#capacity) await this.#changed.wait();
          if (this.#isClosed) return;
        }
      }
    } finally {
      this.#isClosed = true;
      this.#changed.notify();
    }
  }

  /** Nothing once all have been taken. */
  async take(): Promise<Queued | undefined> {
    // Answers from other threads, and reads of the file, come in only between tasks.
    await nextTask();
    while (this.#queued.length === 0 && !this.#isClosed) await this.#changed.wait();
    const first = this.#queued.shift();
    this.#share();
    this.#changed.notify();
    return first;
  }

  close(): void {
    this.#isClosed = true;
    this.#queued.length = 0;
    this.#changed.notify();
  }

  #share(): void {
    const { recipe } = this.#reader;
    for (let at = this.#queued.length - 1; recipe && at >= 0 && this.#free.length > 0; at--) {
      const queued = this.#queued[at];
      if (queued.scanning || queued.bytes.length < SMALLEST_SENT_BYTES) continue;
      const [thread, cargo] = [this.#free.shift() as Thread, new Cargo()];
      queued.scanning = thread.ask(['scan', cargo.give(queued.bytes), recipe], cargo);
      queued.scanning.then(
        () => {
          this.#free.push(thread);
          this.#share();
        },
        () => {},
      );
    }
  }
}
