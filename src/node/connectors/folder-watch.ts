import { createReadStream, type Stats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ByteReader } from '../../formats/byte-reader.ts';
import type { Feed, Parcel } from '../../formats/parcel.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { fileError } from '../failure.ts';
import { readChunks } from '../input-file.ts';
import { type Listing, listFiles } from './paths.ts';

const NO_BYTES = new Uint8Array();
const HEAD_BYTES = 256;
const GZIP = /\.gz$/i;

interface Followed {
  readonly reader: ByteReader;
  /** How many of its bytes have been read. */
  offset: number;
  /** Its size and time of change at the last look. */
  version: string;
  /** Its first bytes, which tell it from a new file that has been given its place on the disk. */
  head: Buffer;
}

/**
 * Reads a folder's files as they appear and grow. A file is known by its place on the disk, so one
 * that is renamed, as logs are, is not read twice. A last line waits for its line end, or for the
 * file or the watch to go.
 */
export class FolderWatch implements Feed {
  readonly isLive = true;
  readonly parcels: AsyncGenerator<Parcel>;
  readonly #open: (path: string) => ByteReader;
  readonly #context: OperatorContext;
  readonly #followed = new Map<string, Followed>();
  readonly #cancellation = new AbortController();

  constructor(
    path: string,
    listing: Listing,
    intervalMs: number,
    open: (path: string) => ByteReader,
    context: OperatorContext,
  ) {
    this.#open = open;
    this.#context = context;
    this.parcels = this.#watch(path, listing, intervalMs);
  }

  cancel(): void {
    this.#cancellation.abort();
  }

  async *#watch(path: string, listing: Listing, intervalMs: number): AsyncGenerator<Parcel> {
    const { signal } = this.#cancellation;
    for (let isLast = false; !isLast; ) {
      // One more look follows a cancel, so that all written before it is read.
      isLast = signal.aborted;
      const files = await listFiles(path, listing);
      const gone = new Set(this.#followed.keys());
      for (const [, stats] of files) gone.delete(identityOf(stats));
      for (const identity of gone) yield* this.#forget(identity);
      files.sort(([, a], [, b]) => a.mtimeMs - b.mtimeMs);
      for (const [file, stats] of files) yield* this.#readOn(file, stats, isLast);
      await sleep(intervalMs, undefined, { signal }).catch(() => {});
    }
    for (const identity of this.#followed.keys()) yield* this.#forget(identity);
  }

  async *#readOn(path: string, stats: Stats, isLast: boolean): AsyncGenerator<Parcel> {
    const identity = identityOf(stats);
    let file = this.#followed.get(identity);
    const version = `${stats.size} ${stats.mtimeMs}`;
    const isSteady = file?.version === version;
    if (file && !isSteady && (await this.#isReplaced(path, file, stats))) {
      this.#context.warn(
        `replaced ${path}`,
        `${path} was cut short or replaced, so it is read from its start.`,
      );
      yield* this.#forget(identity);
      file = undefined;
    }
    file ??= { reader: this.#open(path), offset: 0, version, head: Buffer.alloc(0) };
    file.version = version;
    this.#followed.set(identity, file);
    if (file.offset === stats.size) return;

    if (!GZIP.test(path)) {
      for await (const chunk of bytesOf(path, file.offset, stats.size)) {
        if (file.offset < HEAD_BYTES)
          file.head = Buffer.concat([file.head, chunk.subarray(0, HEAD_BYTES - file.offset)]);
        file.offset += chunk.length;
        yield* file.reader.read(chunk, false);
      }
    } else if (file.offset === 0 && (isSteady || isLast)) {
      // Gzip cannot be read on from the middle, so it is read once it has stopped growing.
      for await (const chunk of readChunks(path, () => {})) yield* file.reader.read(chunk, false);
      file.offset = stats.size;
    }
  }

  async #isReplaced(path: string, { offset, head }: Followed, { size }: Stats): Promise<boolean> {
    if (size < offset || (offset > 0 && size > offset && GZIP.test(path))) return true;
    const chunks: Buffer[] = [];
    for await (const chunk of bytesOf(path, 0, head.length)) chunks.push(chunk);
    return chunks.length > 0 && !Buffer.concat(chunks).equals(head);
  }

  *#forget(identity: string): Generator<Parcel> {
    const file = this.#followed.get(identity) as Followed;
    this.#followed.delete(identity);
    if (file.offset > 0) yield* file.reader.read(NO_BYTES, true);
  }
}

function identityOf({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/** A file that has gone since it was listed gives nothing. */
async function* bytesOf(path: string, start: number, end: number): AsyncGenerator<Buffer> {
  try {
    if (start < end) yield* createReadStream(path, { start, end: end - 1 });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw fileError('read', path, error);
  }
}
