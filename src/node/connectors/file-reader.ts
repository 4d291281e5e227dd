import { type ByteFormat, rowFormat } from '../../formats/byte-formats.ts';
import { ByteReader } from '../../formats/byte-reader.ts';
import type { KnownColumns } from '../../formats/csv/column-types.ts';
import type { Parcel } from '../../formats/parcel.ts';
import type { RowFormat } from '../../formats/row-format.ts';
import type { OperatorContext } from '../../operators/operator.ts';

const NO_BYTES = new Uint8Array();
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const WHOLE_RECORDS = {
  fields: [],
  measures: [],
  keys: [],
  formattedDates: [],
  wholeRecords: true,
};

/** Turns one file of a source into parcels. `known` is what the source's files have settled. */
export class FileReader {
  readonly format: ByteFormat;
  readonly #reader: ByteReader;
  #isSettling = false;

  constructor(format: ByteFormat, label: string, known: KnownColumns, context: OperatorContext) {
    const { kernel, batchSize, warn } = context;
    this.format = format;
    this.#reader = new ByteReader((settings) => this.#adapt(rowFormat(format, settings, known)), {
      kernel,
      needs: WHOLE_RECORDS,
      options: {},
      label,
      batchSize,
      warn: (topic, message) => warn(topic, `${label} ${message}`),
    });
  }

  read(chunk: Uint8Array): Generator<Parcel> {
    return this.#reader.read(chunk, false);
  }

  end(): Generator<Parcel> {
    return this.#reader.read(NO_BYTES, true);
  }

  /** Has CSV take its column types from the rows so far, since a full sample may never come. */
  *settle(): Generator<Parcel> {
    if (!this.#reader.isSampling) return;
    this.#isSettling = true;
    yield* this.read(NO_BYTES);
    this.#isSettling = false;
  }

  #adapt(format: RowFormat): RowFormat {
    const open = format.open?.bind(format);
    if (!open) return format;
    format.open = (bytes, isLast) => {
      const lines = this.#isSettling ? wholeLinesOf(bytes) : NO_BYTES;
      const hasHeaderAndRow = /\S[ \t]*[\r\n]\s*\S/.test(Buffer.from(lines).toString('latin1'));
      return hasHeaderAndRow ? open(lines, true) : open(bytes, isLast);
    };
    return format;
  }
}

/** A CR at the very end may be the first half of CR LF. */
function wholeLinesOf(bytes: Uint8Array): Uint8Array {
  const end = Math.max(bytes.lastIndexOf(LINE_FEED), bytes.lastIndexOf(CARRIAGE_RETURN, -2));
  return bytes.subarray(0, end + 1);
}
