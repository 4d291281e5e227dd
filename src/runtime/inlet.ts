import { MillraceError } from '../base/errors.ts';
import { objectRecords } from '../batch/records.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import type { ReaderSettings } from '../formats/byte-reader.ts';
import type { KnownColumns } from '../formats/csv/column-types.ts';
import { columnParcels, parcelOf, recordParcels } from '../formats/in-memory.ts';
import { openerOf } from '../formats/load-format.ts';
import { describePlace, type Parcel } from '../formats/parcel.ts';
import type { Chunks, ParcelReader } from '../formats/parcel-reader.ts';
import type { Source } from '../plan/plan.ts';
import type { Machine } from './machine.ts';
import type { MemoryPayload } from './payload.ts';
import { RecentIds } from './recent-ids.ts';

/** The way into a machine for one input. It remembers what earlier files have settled, and ids. */
export class Inlet {
  readonly source: Source;
  readonly ids: RecentIds;
  knownColumns: KnownColumns = new Map();
  readonly #machine: Machine;

  constructor(machine: Machine, source: Source, idRetentionMs: number) {
    this.#machine = machine;
    this.source = source;
    this.ids = new RecentIds(idRetentionMs);
  }

  /** The format of bytes must have been loaded. */
  parcelsOf(payload: MemoryPayload): Iterable<Parcel> {
    const { batchSize } = this.#machine.host;
    if (payload.kind === 'batches')
      return payload.batches.map((batch, at) => parcelOf(objectRecords(batch), at * batchSize));
    if (payload.kind === 'records') return recordParcels(payload.records, batchSize);
    if (payload.kind === 'columns') return columnParcels(payload.table, batchSize);

    return this.#parse(payload.format, payload.bytes);
  }

  /** What `reader` makes of each of a file's chunks, and of their end. */
  async *readAll(reader: ParcelReader, chunks: Chunks): AsyncGenerator<Iterable<Parcel>> {
    const { crew } = this.#machine;
    if (crew) return yield* crew.readAhead(reader, chunks);
    for await (const chunk of chunks.each) yield reader.read(chunk, false);
    yield reader.read(new Uint8Array(), true);
  }

  /** A reader for the next file. `label` names it in errors. Its format must have been loaded. */
  openFile(format: ByteFormat, label: string): ParcelReader {
    const { host } = this.#machine;
    const { step, needs } = this.source;
    // A copy, so that a file which is refused can be forgotten.
    this.knownColumns = new Map(this.knownColumns);
    const settings: ReaderSettings = {
      needs,
      options: step.node.source?.options ?? {},
      label,
      batchSize: host.batchSize,
      // Once for each kind of warning, however many files or sends draw it.
      warn: (topic, message) =>
        this.#machine.warn(`${this.source.label} ${topic}`, `${label} ${message}`),
    };
    return openerOf(format)(settings, this.knownColumns);
  }

  /** Throws at the first syntax error. */
  *#parse(format: ByteFormat, bytes: Uint8Array): Generator<Parcel> {
    const { label } = this.source;
    for (const parcel of this.openFile(format, label).read(bytes, true)) {
      const [index, fault] = parcel.faults.inOrder().find(([, { isSyntax }]) => isSyntax) ?? [];
      if (index !== undefined) {
        const place = describePlace({ label, unit: 'line' }, parcel.positionOf(index));
        throw new MillraceError(
          `Cannot read ${place}: ${fault?.reason} Nothing of this send was taken.`,
        );
      }
      yield parcel;
    }
  }
}
