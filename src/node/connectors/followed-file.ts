import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MillraceError } from '../../base/errors.ts';
import { isGzip } from '../../formats/gzip.ts';
import type { Parcel } from '../../formats/parcel.ts';
import { sliceParcel } from '../../formats/slice-parcel.ts';
import { fileError } from '../failure.ts';
import { CHUNK_BYTES } from '../input-file.ts';
import type { FileReader, FileReaders } from './file-reader.ts';
import type { OpenFile } from './open-file.ts';
import { type Fingerprint, mayMatch, TAIL_BYTES, Trail } from './trail.ts';
import type { FileMark, Foothold, Ledger, Whereabouts } from './watch-bookmark.ts';

const NO_BYTES = Buffer.alloc(0);
const LINE_END = /[\r\n]\0?$/;

type Parcels = AsyncGenerator<Parcel>;

/** How far a growing file has been read. Whenever it yields a parcel, its mark in the ledger covers it. */
export class FollowedFile {
  readonly #readers: FileReaders;
  readonly #ledger: Ledger;
  #whereabouts: Whereabouts;
  /** How many of its bytes on disk have been read, and how many it had then. */
  #offset: number;
  #size: number;
  #seen: Fingerprint;
  /** Absent after a restart, until the file is found again. */
  #trail: Trail | undefined;
  #reader: FileReader | undefined;
  #isOwedLineEnd: boolean;
  #foothold: Foothold;
  #given: number;

  constructor(readers: FileReaders, ledger: Ledger, whereabouts: Whereabouts, mark?: FileMark) {
    const { offset = 0, reader, isOwedLineEnd = false, given = 0, size = 0 } = mark ?? {};
    this.#readers = readers;
    this.#ledger = ledger;
    this.#whereabouts = whereabouts;
    this.#offset = offset;
    this.#size = size;
    this.#trail = mark ? undefined : new Trail();
    this.#seen = mark?.seen ?? new Trail().fingerprint;
    this.#reader = reader && readers.open(whereabouts.path, reader);
    this.#isOwedLineEnd = isOwedLineEnd;
    this.#foothold = { offset, reader, isOwedLineEnd };
    this.#given = given;
    this.#note();
  }

  /** Whether bytes were left at the last read, as they are of gzip data that is not yet whole. */
  get isBehind(): boolean {
    return this.#offset < this.#size;
  }

  /** Whether a line is held back for want of its end. A JSON document has no need of one. */
  get holdsLine(): boolean {
    const trail = this.#trail;
    if (!trail || !this.#reader || this.#readers.format === 'json' || isGzip(trail.head))
      return false;
    return !LINE_END.test(trail.tail.toString('latin1')) && !this.#isOwedLineEnd;
  }

  moveTo(whereabouts: Whereabouts): void {
    this.#whereabouts = whereabouts;
    this.#note();
  }

  /** Whether a file starts with what has been read. */
  async isStartOf(file: OpenFile): Promise<boolean> {
    const trail = await Trail.matching(file, this.#seen);
    this.#trail ??= trail;
    return trail !== undefined;
  }

  /** Whether a file, whose first bytes are `head`, is a copy. One of nothing is not. */
  async isOriginalOf(file: OpenFile, head: Buffer): Promise<boolean> {
    return this.#seen.length > 0 && mayMatch(head, this.#seen) && this.isStartOf(file);
  }

  /**
   * Says whether there was more. It must be the start of the file. With `isLast`, gzip data that ends
   * too soon is an error.
   */
  async *readOn(file: OpenFile, isLast: boolean): AsyncGenerator<Parcel, boolean> {
    const [start, size] = [this.#offset, await file.size()];
    this.#size = size;
    if (size <= start) return false;
    const head = await file.bytesAt(0, 2);
    // One byte may be the first half of gzip's signature.
    if (head.length === 1 && head[0] === 0x1f && !isLast) return false;
    if (!isGzip(head)) {
      for await (const chunk of this.#take(file, size)) yield* this.#stride(this.#read(chunk));
    } else if (await isWholeGzip(file, start, size, isLast)) {
      yield* this.#stride(this.#unzip(file, size));
    }
    return this.#offset > start;
  }

  /** Gives all that is certain to be whole, since more may be long in coming. */
  async *settle(): Parcels {
    const reader = this.#reader;
    if (reader?.isSampling) yield* this.#stride(reader.settle());
    if (this.#readers.format !== 'ndjson' || !this.holdsLine || !this.#endsWithObject()) return;
    this.#isOwedLineEnd = true;
    yield* this.#stride(this.#read(Buffer.from('\n')));
  }

  /** Gives what is held back, since no more is to come. */
  async *end(): Parcels {
    if (this.#reader) yield* this.#stride(this.#reader.end());
  }

  /** The same for a file that is gone, which is then forgotten. */
  async *retire(): Parcels {
    yield* this.#trail ? this.end() : this.#endUnseen();
    this.#ledger.delete(this);
  }

  /** It went while the job was down. An error would come back at every start, with no file to mend. */
  async *#endUnseen(): Parcels {
    const { path } = this.#whereabouts;
    const warn = (loss: string): void =>
      this.#readers.warn(`gone ${path}`, `${path} went while the job was down. ${loss}`);
    if (this.isBehind) warn('It had been read only in part, and the rest is lost.');
    try {
      // Where reading stopped short, the bytes held back are not the file's last line.
      yield* this.isBehind ? this.settle() : this.end();
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      warn(error.message);
    }
  }

  /**
   * Goes from one foothold to the next, less the records that the job had before a restart. It looks
   * a parcel ahead, so that the last one, which may end in half a line, comes with the new foothold.
   */
  async *#stride(parcels: Iterable<Parcel> | Parcels): Parcels {
    let made = 0;
    let waiting: Parcel | undefined;
    try {
      for await (const parcel of parcels) {
        if (waiting) yield this.#noted(waiting);
        const { length } = parcel.records;
        const repeats = this.#given - made;
        waiting = repeats < length ? sliceParcel(parcel, repeats, length) : undefined;
        made += length;
        this.#given = Math.max(this.#given, made);
      }
    } catch (error) {
      if (waiting) yield this.#noted(waiting);
      throw error;
    }
    const reader = this.#reader?.save();
    this.#foothold = { offset: this.#offset, reader, isOwedLineEnd: this.#isOwedLineEnd };
    this.#given -= made;
    this.#note();
    if (waiting) yield waiting;
  }

  #noted(parcel: Parcel): Parcel {
    this.#note();
    return parcel;
  }

  #note(): void {
    const [given, seen, size] = [this.#given, this.#seen, this.#size];
    if (seen.length > 0)
      this.#ledger.set(this, { ...this.#whereabouts, ...this.#foothold, given, seen, size });
  }

  async *#take(file: OpenFile, size: number): AsyncGenerator<Buffer> {
    const trail = this.#trail as Trail;
    for await (const chunk of file.chunks(this.#offset, size)) {
      trail.add(chunk, this.#offset);
      this.#seen = trail.fingerprint;
      this.#offset += chunk.length;
      // A second line end would throw out the line numbers in errors.
      const repaid = this.#isOwedLineEnd && /^\r?\n/.exec(chunk.toString('latin1', 0, 2));
      this.#isOwedLineEnd = false;
      yield repaid ? chunk.subarray(repaid[0].length) : chunk;
    }
  }

  #read(chunk: Uint8Array): Generator<Parcel> {
    this.#reader ??= this.#readers.open(this.#whereabouts.path);
    return this.#reader.read(chunk);
  }

  async *#unzip(file: OpenFile, size: number): Parcels {
    let last: Buffer = NO_BYTES;
    for await (last of unzipped(this.#take(file, size))) yield* this.#read(last);
    // Unlike plain text, gzip says where it ends.
    if (last.length === 0 || LINE_END.test(last.subarray(-2).toString('latin1'))) return;
    yield* this.#reader?.end() ?? [];
    this.#reader = undefined;
  }

  /** Nothing but a line end can follow a whole object, whereas `12` may yet become `123`. */
  #endsWithObject(): boolean {
    const { tail } = this.#trail as Trail;
    const line = tail.subarray(tail.lastIndexOf('\n') + 1);
    if (line.length === TAIL_BYTES) return false;
    try {
      return JSON.parse(new TextDecoder().decode(line)) instanceof Object;
    } catch {
      return false;
    }
  }
}

function unzipped(chunks: AsyncGenerator<Buffer>): AsyncIterable<Buffer> {
  return pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

/** Gzip cannot be read on from the middle of a member, so a trial run shows that all are whole. */
async function isWholeGzip(
  file: OpenFile,
  start: number,
  end: number,
  mustBe: boolean,
): Promise<boolean> {
  try {
    for await (const _ of unzipped(file.chunks(start, end)));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'Z_BUF_ERROR' && !mustBe) return false;
    throw fileError('read', file.path, error);
  }
}
