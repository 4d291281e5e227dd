import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Parcel } from '../../formats/parcel.ts';
import { fileError } from '../failure.ts';
import { CHUNK_BYTES, isGzip } from '../input-file.ts';
import type { FileReader } from './file-reader.ts';
import type { OpenFile } from './open-file.ts';

const HEAD_BYTES = 256;
/** Enough for most lines. */
const TAIL_BYTES = 4096;
const NO_BYTES = Buffer.alloc(0);
const LINE_END = /[\r\n]\0?$/;

/** How far a growing file has been read. */
export class FollowedFile {
  /** How many of its bytes on disk have been read, and how many it had then. */
  #offset = 0;
  #size = 0;
  /** The first and last bytes read, which tell it from a file that has taken its place. */
  #head: Buffer = NO_BYTES;
  #tail: Buffer = NO_BYTES;
  readonly #createReader: () => FileReader;
  #reader: FileReader | undefined;
  /** The offset at which the reader was given a line end that the file did not have. */
  #lentLineEndAt = -1;

  constructor(createReader: () => FileReader) {
    this.#createReader = createReader;
  }

  /** Whether bytes were left at the last read, as they are of gzip data that is not yet whole. */
  get isBehind(): boolean {
    return this.#offset < this.#size;
  }

  get isUnread(): boolean {
    return this.#offset === 0;
  }

  /** Whether a line is held back for want of its end. A JSON document has no need of one. */
  get holdsLine(): boolean {
    if (!this.#reader || this.#reader.format === 'json' || isGzip(this.#head)) return false;
    const hasLineEnd = LINE_END.test(this.#tail.toString('latin1'));
    return !hasLineEnd && this.#lentLineEndAt !== this.#offset;
  }

  /** Whether a file starts with what has been read. */
  async isStartOf(file: OpenFile): Promise<boolean> {
    const [head, tail] = [this.#head, this.#tail];
    return (
      head.equals(await file.bytesAt(0, head.length)) &&
      tail.equals(await file.bytesAt(this.#offset - tail.length, tail.length))
    );
  }

  /** Says whether there was more. With `isLast`, gzip data that ends too soon is an error. */
  async *readOn(file: OpenFile, isLast: boolean): AsyncGenerator<Parcel, boolean> {
    const [start, size] = [this.#offset, await file.size()];
    this.#size = size;
    if (size <= start) return false;
    const head = start < 2 ? await file.bytesAt(0, 2) : this.#head;
    // One byte may be the first half of gzip's signature.
    if (head.length === 1 && head[0] === 0x1f && !isLast) return false;
    if (isGzip(head)) yield* this.#unzip(file, size, isLast);
    else for await (const chunk of this.#take(file, size)) yield* this.#read(chunk);
    return this.#offset > start;
  }

  /** Gives all that is certain to be whole, since more may be long in coming. */
  *settle(): Generator<Parcel> {
    if (!this.#reader) return;
    yield* this.#reader.settle();
    if (this.#reader.format !== 'ndjson' || !this.holdsLine || !this.#endsWithObject()) return;
    this.#lentLineEndAt = this.#offset;
    yield* this.#reader.read(Buffer.from('\n'));
  }

  *end(): Generator<Parcel> {
    const reader = this.#reader;
    this.#reader = undefined;
    if (reader) yield* reader.end();
  }

  async *#take(file: OpenFile, size: number): AsyncGenerator<Buffer> {
    for await (const chunk of file.chunks(this.#offset, size)) {
      const isAfterLoan = this.#offset === this.#lentLineEndAt;
      if (this.#offset < HEAD_BYTES)
        this.#head = Buffer.concat([this.#head, chunk.subarray(0, HEAD_BYTES - this.#offset)]);
      this.#tail = Buffer.concat([this.#tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
      this.#offset += chunk.length;
      // A second line end would throw out the line numbers in errors.
      const repaid = isAfterLoan && /^\r?\n/.exec(chunk.toString('latin1', 0, 2));
      yield repaid ? chunk.subarray(repaid[0].length) : chunk;
    }
  }

  #read(chunk: Uint8Array): Generator<Parcel> {
    this.#reader ??= this.#createReader();
    return this.#reader.read(chunk);
  }

  /** Gzip cannot be read on from the middle of a member, so a trial run shows that all are whole. */
  async *#unzip(file: OpenFile, size: number, isLast: boolean): AsyncGenerator<Parcel> {
    const unzipped = (chunks: AsyncGenerator<Buffer>): AsyncIterable<Buffer> =>
      pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
    let last: Buffer = NO_BYTES;
    try {
      for await (const chunk of unzipped(file.chunks(this.#offset, size))) last = chunk;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'Z_BUF_ERROR' && !isLast) return;
      throw fileError('read', file.path, error);
    }
    for await (const chunk of unzipped(this.#take(file, size))) yield* this.#read(chunk);
    // Unlike plain text, gzip says where it ends.
    if (last.length > 0 && !LINE_END.test(last.toString('latin1', Math.max(0, last.length - 2))))
      yield* this.end();
  }

  /** Nothing but a line end can follow a whole object, whereas `12` may yet become `123`. */
  #endsWithObject(): boolean {
    const line = this.#tail.subarray(this.#tail.lastIndexOf('\n') + 1);
    if (line.length === TAIL_BYTES) return false;
    try {
      return JSON.parse(new TextDecoder().decode(line)) instanceof Object;
    } catch {
      return false;
    }
  }
}
