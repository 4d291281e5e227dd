import { MillraceError } from '../base/errors.ts';
import { firstIndices } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { objectRecords, pickRecords } from '../batch/records.ts';
import { ROW_LINE } from '../kernel/abi.ts';
import type { Scan } from '../kernel/scanners.ts';
import { ENV_INPUT, type OptionsTaker } from './input-options.ts';
import { describePlace, megabytes, type Origin, type Parcel } from './parcel.ts';
import { type FormatContext, type RowFormat, ScannedRows, type ScanRecipe } from './row-format.ts';
import { joinBytes, type SavedTranscoder, Transcoder } from './transcoder.ts';

export const MAX_ROW_BYTES = 16 * 2 ** 20;

/** Small enough that bytes copied into the kernel are still in cache when it scans them. */
const USUAL_STRETCH_BYTES = 256 * 1024;
/** Larger batches get longer stretches, or they would never be filled. */
const STRETCH_BYTES_PER_ROW = 64;
const SMALLEST_STRETCH_BYTES = 1024;
/** How much fruitless scanning one unfinished row may cause before it must double to be retried. */
const RESCAN_BUDGET_BYTES = 4 * MAX_ROW_BYTES;
const KEPT_OF_OVERLONG_BYTES = 1024;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

export interface ReaderSettings extends Omit<FormatContext, 'refusal' | 'optionsTaker'> {
  readonly optionsTaker?: OptionsTaker;
  readonly label: string;
  readonly batchSize: number;
}

/** All that a reader knows between two chunks. It is part of a stored format. */
export interface SavedReader {
  readonly transcoder: SavedTranscoder;
  readonly pending: Uint8Array;
  readonly line: number;
  readonly isOpen: boolean;
  readonly isInOverlongLine: boolean;
  /** What the format's `save` gave. */
  readonly format: unknown;
}

/** Cuts a file's bytes into parcels. How the bytes were split into chunks never shows in them. */
export class ByteReader {
  readonly #format: RowFormat;
  readonly #transcoder: Transcoder;
  readonly #settings: Required<ReaderSettings>;
  readonly #origin: Origin;
  /** Bytes not yet taken. Parcels point into earlier ones, so nothing here is ever overwritten. */
  #pending: Uint8Array = new Uint8Array();
  #line = 1;
  #isOpen = false;
  #isInOverlongLine = false;
  #stretchBytes = USUAL_STRETCH_BYTES;
  #rescannedBytes = 0;
  #lastTriedBytes = 0;

  constructor(
    createFormat: (context: FormatContext) => RowFormat,
    settings: ReaderSettings,
    saved?: SavedReader,
  ) {
    const refusal = this.#refusal.bind(this);
    this.#settings = { optionsTaker: ENV_INPUT, ...settings };
    this.#origin = { label: settings.label, unit: 'line' };
    this.#format = createFormat({ ...this.#settings, refusal });
    this.#transcoder = new Transcoder(
      {
        encoding: settings.options.encoding,
        mayBeLegacyText: this.#format.mayBeLegacyText,
        refusal,
        onLegacyText: () =>
          settings.warn(
            'encoding',
            'is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.',
          ),
      },
      saved?.transcoder,
    );
    if (!saved) return;
    this.#pending = new Uint8Array(saved.pending);
    this.#line = saved.line;
    this.#isOpen = saved.isOpen;
    this.#isInOverlongLine = saved.isInOverlongLine;
    this.#format.restore?.(saved.format);
  }

  /** Only once all the parcels of the last chunk have been taken. */
  save(): SavedReader {
    return {
      transcoder: this.#transcoder.save(),
      pending: new Uint8Array(this.#pending),
      line: this.#line,
      isOpen: this.#isOpen,
      isInOverlongLine: this.#isInOverlongLine,
      format: this.#format.save?.(),
    };
  }

  /** Whether it holds rows back, because it has not yet seen enough to know how to read them. */
  get isSampling(): boolean {
    return !this.#isOpen && this.#format.open !== undefined && this.#pending.length > 0;
  }

  get recipe(): ScanRecipe | undefined {
    const isOpen = this.#isOpen || !this.#format.open;
    return isOpen && this.#transcoder.passesBytes ? this.#format.recipe : undefined;
  }

  /**
   * The parcels that this chunk completes. They may point into it, and must all be taken. `scans` are
   * what the recipe made of it, and count only if it turns out to start a row.
   */
  *read(chunk: Uint8Array, isLast: boolean, scans: readonly Scan[] = []): Generator<Parcel> {
    const bytes = this.#transcoder.convert(chunk, isLast);
    const isBorrowed = this.#pending.length === 0;
    this.#pending = isBorrowed ? bytes : append(this.#pending, bytes);
    for (const scan of this.#pending === chunk && !this.#isInOverlongLine ? scans : []) {
      if (scan.rowCount > 0) yield* this.#parcelOf(scan, this.#pending);
      this.#take(scan);
    }

    const isOverBudget = this.#rescannedBytes > RESCAN_BUDGET_BYTES;
    const isTooSoon = this.#pending.length < Math.min(2 * this.#lastTriedBytes, MAX_ROW_BYTES);
    if ((isLast || !isOverBudget || !isTooSoon) && this.#open(isLast)) yield* this.#drain(isLast);

    // The chunk's owner may reuse it.
    if (isBorrowed) this.#pending = new Uint8Array(this.#pending);
    const missing = isLast && this.#format.explainEnd?.();
    if (missing) throw this.#refusal(missing, this.#line);
  }

  #open(isLast: boolean): boolean {
    if (this.#isOpen || !this.#format.open) return true;
    const preamble = this.#format.open(this.#pending, isLast);
    if (preamble) this.#take(preamble);
    this.#isOpen = preamble !== undefined;
    return this.#isOpen;
  }

  *#drain(isLast: boolean): Generator<Parcel> {
    while (this.#pending.length > 0 && (!this.#isInOverlongLine || this.#skipLine(isLast))) {
      const bytes = this.#pending.subarray(0, this.#stretchBytes);
      const isAll = bytes.length === this.#pending.length;
      const mostRows = this.#settings.batchSize;
      const scan = this.#format.scan({ bytes, isLast: isLast && isAll, mostRows });
      if (scan.rowCount > 0) yield* this.#parcelOf(scan, bytes);
      if (scan.byteCount > 0) {
        this.#take(scan);
      } else if (bytes.length >= MAX_ROW_BYTES) {
        yield this.#overlongRow();
      } else if (!isAll) {
        this.#stretchBytes = Math.min(4 * bytes.length, MAX_ROW_BYTES);
      } else {
        this.#rescannedBytes += bytes.length;
        this.#lastTriedBytes = bytes.length;
        return;
      }
    }
  }

  #take({ byteCount, lineCount }: Pick<Scan, 'byteCount' | 'lineCount'>): void {
    this.#pending = this.#pending.subarray(byteCount);
    this.#line += lineCount;
    this.#rescannedBytes = 0;
    const usual = Math.max(USUAL_STRETCH_BYTES, this.#settings.batchSize * STRETCH_BYTES_PER_ROW);
    // A few rows that end a chunk say nothing of how much the next scan can take.
    const wanted =
      this.#pending.length > 0 ? 2 * byteCount + SMALLEST_STRETCH_BYTES : this.#stretchBytes;
    this.#stretchBytes = Math.min(wanted, usual);
  }

  *#parcelOf(scan: Scan, bytes: Uint8Array): Generator<Parcel> {
    const rows = new ScannedRows(scan, bytes, this.#format, this.#settings.optionsTaker);
    const origin = this.#origin;
    const firstLine = this.#line;
    const positionOf = (index: number): number => firstLine + rows.part(index, ROW_LINE);
    const records = this.#format.read(rows);
    if (!this.#format.stopsAtFault || scan.problemCount === 0) {
      yield { records, faults: rows.faults, positionOf, origin };
      return;
    }
    const [[index, fault]] = rows.faults.inOrder();
    yield {
      records: pickRecords(records, firstIndices(index)),
      faults: new Faults(),
      positionOf,
      origin,
    };
    throw this.#refusal(fault.reason, positionOf(index));
  }

  #overlongRow(): Parcel {
    const line = this.#line;
    const reason = `The record is longer than ${megabytes(MAX_ROW_BYTES)}. ${this.#format.overlongHint}`;
    if (this.#format.stopsAtFault) throw this.#refusal(reason, line);
    this.#isInOverlongLine = true;
    const faults = new Faults();
    faults.add(0, { reason, isSyntax: true });
    const start = new TextDecoder().decode(this.#pending.subarray(0, KEPT_OF_OVERLONG_BYTES));
    return {
      records: objectRecords([start]),
      faults,
      positionOf: () => line,
      origin: this.#origin,
    };
  }

  /** Drops bytes through the next line end, and says whether it was reached. */
  #skipLine(isLast: boolean): boolean {
    const bytes = this.#pending;
    let end = 0;
    while (end < bytes.length && bytes[end] !== LINE_FEED && bytes[end] !== CARRIAGE_RETURN) end++;
    const mayBePair = bytes[end] === CARRIAGE_RETURN;
    this.#isInOverlongLine = !isLast && end + Number(mayBePair) >= bytes.length;
    if (!this.#isInOverlongLine) end += mayBePair && bytes[end + 1] === LINE_FEED ? 2 : 1;
    this.#take({ byteCount: end, lineCount: Number(!this.#isInOverlongLine) });
    return !this.#isInOverlongLine;
  }

  #refusal(reason: string, line?: number): MillraceError {
    const place = line === undefined ? this.#origin.label : describePlace(this.#origin, line);
    return new MillraceError(`Cannot read ${place}: ${reason}`);
  }
}

/** Appends in place where the buffer has room, so that tiny chunks cost no more than large ones. */
function append(owned: Uint8Array, more: Uint8Array): Uint8Array {
  const length = owned.length + more.length;
  if (owned.byteOffset + length > owned.buffer.byteLength)
    return joinBytes(owned, more, owned.length);
  const joined = new Uint8Array(owned.buffer, owned.byteOffset, length);
  joined.set(more, owned.length);
  return joined;
}
