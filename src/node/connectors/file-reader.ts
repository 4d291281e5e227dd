import { StoredStateError } from '../../base/errors.ts';
import type { ByteFormat, TextualFormat } from '../../formats/byte-formats.ts';
import { ByteReader, type ReaderSettings, type SavedReader } from '../../formats/byte-reader.ts';
import { rowFormat } from '../../formats/choose-row-format.ts';
import type { KnownColumns } from '../../formats/csv/column-types.ts';
import type { InputOptions, OptionsTaker } from '../../formats/input-options.ts';
import { loadFormat, openerOf } from '../../formats/load-format.ts';
import type { Parcel } from '../../formats/parcel.ts';
import type { ParcelReader } from '../../formats/parcel-reader.ts';
import { TO_READ_AFRESH } from '../../formats/pass-over.ts';
import type { FormatContext, RowFormat } from '../../formats/row-format.ts';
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

/** What all the files of one source are read with. */
export class FileReaders {
  readonly format: ByteFormat;
  /** What its files have settled. */
  readonly known: KnownColumns = new Map();
  readonly stepName: string;
  readonly warn: OperatorContext['warn'];
  isMuted = false;
  readonly #settings: Omit<ReaderSettings, 'label' | 'warn'>;

  constructor(format: ByteFormat, options: InputOptions, context: OperatorContext) {
    const { batchSize } = context;
    const optionsTaker = readFileAs(format);
    this.format = format;
    this.stepName = context.name;
    this.warn = (topic, message) => {
      if (!this.isMuted) context.warn(topic, message);
    };
    this.#settings = { batchSize, needs: WHOLE_RECORDS, options, optionsTaker };
  }

  /** For a file that is read from its start to its end. */
  async openWhole(label: string): Promise<ParcelReader> {
    await loadFormat(this.format);
    return openerOf(this.format)(this.#settingsFor(label), this.known);
  }

  /** For a file that is followed as it grows, which only text can be. */
  open(label: string, saved?: SavedReader): FileReader {
    return new FileReader(this, this.#settingsFor(label), saved);
  }

  #settingsFor(label: string): ReaderSettings {
    const warn = (topic: string, message: string): void => this.warn(topic, `${label} ${message}`);
    return { ...this.#settings, label, warn };
  }
}

export function readFileAs(format: ByteFormat): OptionsTaker {
  return {
    name: 'readFile()',
    callWith: (options) => `env.readFile({ format: '${format}', ${options} }, path)`,
  };
}

export function otherSourceError({ stepName }: FileReaders): StoredStateError {
  return new StoredStateError(
    `The stored state does not fit the job, and has not been changed. ${stepName} has the offsets ` +
      `of a source with another format or mode. Change it back. ${TO_READ_AFRESH}`,
  );
}

/** Turns one file of a source into parcels. */
export class FileReader {
  readonly #reader: ByteReader;
  #isSettling = false;

  constructor({ format, known }: FileReaders, settings: ReaderSettings, saved?: SavedReader) {
    const createFormat = (context: FormatContext): RowFormat =>
      this.#adapt(rowFormat(format as TextualFormat, context, known));
    this.#reader = new ByteReader(createFormat, settings, saved);
  }

  get isSampling(): boolean {
    return this.#reader.isSampling;
  }

  save(): SavedReader {
    return this.#reader.save();
  }

  read(chunk: Uint8Array): Generator<Parcel> {
    return this.#reader.read(chunk, false);
  }

  end(): Generator<Parcel> {
    return this.#reader.read(NO_BYTES, true);
  }

  /** Has CSV take its column types from the rows so far, since a full sample may never come. */
  *settle(): Generator<Parcel> {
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
