import type { DataType, Field } from '@uwdata/flechette';
import { describe, grouped, MillraceError } from '../../base/errors.ts';
import { type Column, columnOf } from '../../batch/column.ts';
import { blankRecord, LazyRecords, type Records } from '../../batch/records.ts';
import type { ReaderSettings } from '../byte-reader.ts';
import { parcelOf } from '../in-memory.ts';
import type { Parcel } from '../parcel.ts';
import type { OpenReader, ParcelReader } from '../parcel-reader.ts';
import { BatchBody } from './batch-body.ts';
import { decodeVector } from './decode-vector.ts';
import { Dictionary } from './dictionary.ts';
import { Framing } from './framing.ts';
import { DICTIONARY_BATCH, type Message, SCHEMA } from './message.ts';
import { dictionaryTypesIn, fieldsOf } from './schema.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge, Unreadable } from './unreadable.ts';
import { columnIn, type Vector } from './vector.ts';

const DICTIONARY_SLOTS = { id: 0, batch: 1, isDelta: 2 };

export const openArrow: OpenReader = (settings) => new ArrowReader(settings);

/** Cuts Arrow IPC data, in its stream form or its file form, into parcels. */
class ArrowReader implements ParcelReader {
  readonly #settings: ReaderSettings;
  readonly #framing = new Framing();
  #fields: readonly Field[] | undefined;
  #dictionaryTypes = new Map<number, DataType>();
  /** Replaced rather than changed, because a batch may look at a column long after it was read. */
  #dictionaries: ReadonlyMap<number, Dictionary> = new Map();
  /** A file may have its dictionaries after the batches that use them. */
  readonly #waiting: Message[] = [];
  #waitingBytes = 0;
  #recordCount = 0;
  /** The column that is being checked, for an error to name. */
  #column: string | undefined;

  constructor(settings: ReaderSettings) {
    this.#settings = settings;
  }

  *read(chunk: Uint8Array, isLast: boolean): Generator<Parcel> {
    try {
      for (const message of this.#framing.messages(chunk, isLast)) yield* this.#take(message);
      if (!isLast) return;
      if (!this.#fields) throw damaged('it has no schema');
      for (const message of this.#waiting.splice(0)) yield* this.#parcelsOf(message, this.#fields);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      throw new MillraceError(`Cannot read ${this.#place()}: ${error.message}`);
    }
  }

  *#take(message: Message): Generator<Parcel> {
    if (message.kind === SCHEMA) {
      this.#fields = fieldsOf(message.header);
      this.#dictionaryTypes = dictionaryTypesIn(this.#fields);
      this.#dictionaries = new Map();
      return;
    }
    if (!this.#fields) throw damaged('it does not begin with a schema');
    const mustWait =
      this.#waiting.length > 0 ||
      (this.#framing.isFile && this.#dictionaries.size < this.#dictionaryTypes.size);
    if (message.kind === DICTIONARY_BATCH) this.#takeDictionary(message);
    else if (mustWait) this.#hold(message);
    else yield* this.#parcelsOf(message, this.#fields);
  }

  #hold(message: Message): void {
    this.#waiting.push(message);
    this.#waitingBytes += message.bodyBytes;
    if (this.#waitingBytes > MAX_BATCH_BYTES)
      throw tooLarge('An Arrow file whose dictionaries are at its end');
  }

  #takeDictionary(message: Message): void {
    const { header } = message;
    const id = header.integer(DICTIONARY_SLOTS.id, 8);
    const [type, batch] = [this.#dictionaryTypes.get(id), header.table(DICTIONARY_SLOTS.batch)];
    if (!type || !batch) throw damaged('a dictionary belongs to no column');
    const [values] = new BatchBody(batch, message, [type]).columns;
    const isDelta = header.integer(DICTIONARY_SLOTS.isDelta, 1) !== 0;
    const dictionary = (isDelta && this.#dictionaries.get(id)) || new Dictionary();
    dictionary.add(decodeVector(values, this.#dictionaries), message.bodyBytes);
    this.#dictionaries = new Map(this.#dictionaries).set(id, dictionary);
  }

  *#parcelsOf(message: Message, fields: readonly Field[]): Generator<Parcel> {
    const { needs, batchSize, label } = this.#settings;
    const types = fields.map(({ type }) => type);
    const names = fields.map(({ name }) => name);
    const { length, columns } = new BatchBody(message.header, message, types);
    const dictionaries = this.#dictionaries;
    const vectors = names.map((name, field) => {
      this.#column = name;
      const decode = (): Vector => decodeVector(columns[field], dictionaries);
      return needs.wholeRecords || needs.fields.includes(name) ? decode() : unread(length, decode);
    });
    this.#column = undefined;
    const blank = blankRecord(names);
    for (let start = 0; start < length; start += batchSize) {
      const end = Math.min(start + batchSize, length);
      const parcel = parcelOf(recordsOf({ names, vectors, blank }, start, end), this.#recordCount);
      this.#recordCount += end - start;
      yield { ...parcel, origin: { label, unit: 'record' } };
    }
  }

  #place(): string {
    const { offset } = this.#framing;
    return [
      this.#settings.label,
      ...(offset > 0 ? [`byte ${grouped(offset)}`] : []),
      ...(this.#recordCount > 0 ? [`after record ${this.#recordCount}`] : []),
      ...(this.#column === undefined ? [] : [`column ${describe(this.#column)}`]),
    ].join(', ');
  }
}

interface Table {
  readonly names: readonly string[];
  readonly vectors: readonly Vector[];
  readonly blank: Readonly<Record<string, unknown>>;
}

/** Objects are made straight from the vectors, so that neither form is made for the other's sake. */
function recordsOf({ names, vectors, blank }: Table, start: number, end: number): Records {
  const columns = new Map<string, Column>();
  return new LazyRecords(
    end - start,
    (index) => {
      const record = { ...blank };
      for (let field = 0; field < names.length; field++)
        record[names[field]] = vectors[field].at(start + index);
      return record;
    },
    (name) => {
      const vector = vectors[names.indexOf(name)];
      if (!columns.has(name))
        columns.set(name, vector ? columnIn(vector, start, end) : columnOf(new Array(end - start)));
      return columns.get(name);
    },
  );
}

/** A column that the job does not read, and only a dead letter may show. If damaged, it shows null. */
function unread(length: number, decode: () => Vector): Vector {
  let vector: Vector | undefined;
  const decodeOrNulls = (): Vector => {
    try {
      return decode();
    } catch (error) {
      if (error instanceof Unreadable) return { length, at: () => null };
      throw error;
    }
  };
  const at = (index: number): unknown => {
    vector ??= decodeOrNulls();
    return vector.at(index);
  };
  return { length, at };
}
