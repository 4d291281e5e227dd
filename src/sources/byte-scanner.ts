import type { FileFormat } from '../api/connectors.ts';
import { checkOptions } from '../base/checks.ts';
import { describe, listOf, MillraceError } from '../base/errors.ts';
import { BYTE_FORMATS, type ByteFormat } from '../formats/byte-formats.ts';
import type { KnownColumns } from '../formats/csv/column-types.ts';
import {
  checkInputOptions,
  INPUT_OPTIONS,
  type InputOptions,
  type OptionsTaker,
} from '../formats/input-options.ts';
import { loadFormat, openerOf } from '../formats/load-format.ts';
import type { Parcel } from '../formats/parcel.ts';
import { sliceParcel } from '../formats/slice-parcel.ts';
import type { OperatorContext } from '../operators/operator.ts';
import { nextTask } from '../runtime/clock.ts';
import { gunzipIfZipped, inPieces } from './gunzip.ts';

/** The event loop gets a turn after this many, even while records are only passed over. */
const STRETCH_BYTES = 1_048_576;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

export interface Scanning {
  readonly format: ByteFormat;
  readonly options: InputOptions;
  readonly optionsTaker: OptionsTaker;
}

/** Checks the options of `method(first, options)`, which has `others` besides those of a format. */
export function checkedScanning(
  method: string,
  first: string,
  given: FileFormat,
  others: readonly string[] = [],
): Scanning {
  const name = `${method}()`;
  checkOptions(name, given ?? {}, ['format', ...others, ...INPUT_OPTIONS]);
  const format = given?.format;
  if (!BYTE_FORMATS.includes(format)) {
    throw new MillraceError(
      `${name} needs a format, such as { format: 'csv' }, not ${describe(format)}. It reads ${listOf(BYTE_FORMATS)}.`,
    );
  }
  const callWith = (more: string): string =>
    `${method}(${first}, { format: '${format}', ${more} })`;
  const optionsTaker = { name, callWith };
  const options = Object.fromEntries(
    Object.entries(given).filter(([option]) => INPUT_OPTIONS.includes(option)),
  );
  checkInputOptions(options, optionsTaker);
  return { format, options, optionsTaker };
}

/** Makes parcels of a source's bytes, in the kernel, with only the fields that the job reads. */
export class ByteScanner {
  /** What its bytes have settled so far. */
  readonly known: KnownColumns;
  readonly #scanning: Scanning;
  readonly #label: string;
  readonly #context: OperatorContext;

  constructor(scanning: Scanning, label: string, context: OperatorContext, known?: KnownColumns) {
    this.known = new Map(known);
    this.#scanning = scanning;
    this.#label = label;
    this.#context = context;
  }

  /** If an endless stream breaks off, the whole rows that CSV held back for its sample still come. */
  async *scan(chunks: AsyncGenerator<Uint8Array>, isEndless = false): AsyncGenerator<Parcel> {
    const { format, ...settings } = this.#scanning;
    const { batchSize, needs, warn: warnOfStep } = this.#context;
    const label = this.#label;
    const warn = (topic: string, message: string): void => warnOfStep(topic, `${label} ${message}`);
    await loadFormat(format);
    const reader = openerOf(format)(
      { ...settings, batchSize, label, warn, needs: needs() },
      this.known,
    );
    const pieces = inPieces(gunzipIfZipped(chunks, label), STRETCH_BYTES);
    let [bytesInTurn, hasLine, isInLine] = [0, false, false];
    const salvage = function* (error: unknown): Generator<Parcel, never> {
      if (isEndless && reader.isSampling && hasLine) {
        const parcels = [...reader.read(new Uint8Array(), true)];
        const last = isInLine ? parcels.pop() : undefined;
        yield* parcels;
        if (last) yield sliceParcel(last, 0, last.records.length - 1);
      }
      throw error;
    };
    try {
      for (;;) {
        const next = await pieces.next().catch((error: unknown) => ({ error }));
        if ('error' in next) return yield* salvage(next.error);
        if (next.done) return yield* reader.read(new Uint8Array(), true);
        hasLine ||= next.value.some(isLineEnd);
        isInLine = !isLineEnd(next.value[next.value.length - 1]);
        bytesInTurn += next.value.length;
        yield* reader.read(next.value, false);
        if (bytesInTurn < STRETCH_BYTES) continue;
        bytesInTurn = 0;
        await nextTask();
      }
    } finally {
      await pieces.return(undefined);
    }
  }
}

function isLineEnd(byte: number): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}
