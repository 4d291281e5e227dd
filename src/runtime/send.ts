import { MillraceError } from '../base/errors.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import { columnParcels, recordParcels } from '../formats/in-memory.ts';
import { describePlace, type Origin, type Parcel } from '../formats/parcel.ts';
import type { Inlet } from './inlet.ts';
import type { Machine } from './machine.ts';
import { chunksOf, type Payload } from './payload.ts';
import { RecordError } from './record-error.ts';

export interface SendSettings {
  /** Whether it has an id, so that its sender may try it again after a failure. */
  readonly mayBeRepeated: boolean;
  /** Cancels a stream. */
  readonly signal: AbortSignal | undefined;
  onAccepted(): void;
  /** For an error that is the job's and not this send's, after which its state cannot be trusted. */
  onJobFailure(error: unknown): void;
}

/**
 * One call of `send`. It counts in full or not at all, with one exception: under `'dead-letter'`, a
 * stream without an id may never end, so its rows are published as they come.
 *
 * A transaction holds rows back and copies pages, so one is begun only where the send could fail
 * after some of it has been processed.
 */
export class Send {
  readonly #machine: Machine;
  readonly #inlet: Inlet;
  readonly #settings: SendSettings;
  #isTransaction = false;
  #isFile = false;
  #hasPublished = false;

  constructor(machine: Machine, inlet: Inlet, settings: SendSettings) {
    this.#machine = machine;
    this.#inlet = inlet;
    this.#settings = settings;
  }

  /** Gives a promise only for a stream; all else is done by the time it returns. */
  run(payload: Payload): Promise<void> | undefined {
    if (payload.kind === 'stream') {
      return this.#takeStream(payload.stream, payload.format).then(
        () => this.#accept(),
        (error) => this.#refuse(error),
      );
    }
    try {
      this.#take(payload);
    } catch (error) {
      this.#refuse(error);
    }
    this.#accept();
    return undefined;
  }

  #take(payload: Exclude<Payload, { kind: 'stream' }>): void {
    const { batchSize } = this.#machine.host;
    if (payload.kind === 'records') {
      // Any iterable but an array can throw halfway.
      this.#begin(!Array.isArray(payload.records));
      this.#push(recordParcels(payload.records, batchSize), 'record');
    } else if (payload.kind === 'columns') {
      const parcels = columnParcels(payload.table, batchSize);
      this.#begin(false);
      this.#push(parcels, 'record');
    } else {
      const parcels = this.#parseWhole(payload.bytes, payload.format);
      this.#begin(false);
      this.#push(parcels, 'line');
    }
  }

  #parseWhole(bytes: Uint8Array, format: ByteFormat): Parcel[] {
    const { label } = this.#inlet.source;
    this.#isFile = true;
    return Array.from(this.#inlet.openFile(format, label).read(bytes, true), (parcel) => {
      const [index, fault] = parcel.faults.inOrder().find(([, { isSyntax }]) => isSyntax) ?? [];
      if (index === undefined) return parcel;
      const place = describePlace({ label, unit: 'line' }, parcel.positionOf(index));
      throw new MillraceError(
        `Cannot read ${place}: ${fault?.reason} Nothing of this send was taken.`,
      );
    });
  }

  async #takeStream(stream: ReadableStream<unknown>, format: ByteFormat): Promise<void> {
    this.#isFile = true;
    const reader = this.#inlet.openFile(format, this.#inlet.source.label);
    this.#begin(this.#settings.mayBeRepeated);
    for await (const chunk of chunksOf(stream, this.#settings.signal as AbortSignal)) {
      this.#push(reader.read(chunk, false), 'line');
      if (!this.#isTransaction) this.#machine.review();
    }
    this.#push(reader.read(new Uint8Array(), true), 'line');
  }

  #begin(mayFailHalfway: boolean): void {
    this.#isTransaction = mayFailHalfway || this.#machine.host.onError === 'fail';
    if (this.#isTransaction) this.#machine.begin();
  }

  #push(parcels: Iterable<Parcel>, unit: Origin['unit']): void {
    const { source } = this.#inlet;
    for (const parcel of parcels) {
      this.#hasPublished = !this.#isTransaction;
      try {
        this.#machine.push(source, parcel, { label: source.label, unit });
      } catch (error) {
        if (error instanceof RecordError) throw error;
        // The operators may have stopped anywhere, so there is nothing sound to roll back.
        this.#isTransaction = false;
        this.#settings.onJobFailure(error);
        throw error;
      }
    }
  }

  #accept(): void {
    this.#settings.onAccepted();
    if (this.#isTransaction) this.#machine.commit();
    this.#machine.review();
  }

  #refuse(error: unknown): never {
    if (this.#isTransaction) this.#machine.rollback();
    if (this.#isFile && !this.#hasPublished) this.#inlet.forgetFile();
    throw error;
  }
}
