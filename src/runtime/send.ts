import { counted, MillraceError, messageOf } from '../base/errors.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import { columnParcels, recordParcels } from '../formats/in-memory.ts';
import { describePlace, type Origin, type Parcel } from '../formats/parcel.ts';
import type { Inlet } from './inlet.ts';
import type { Machine } from './machine.ts';
import { chunksOf, type Payload, type StreamPayload } from './payload.ts';
import { RecordError } from './record-error.ts';
import type { Progress } from './turns.ts';

/** What a send needs of its job. */
export interface SendContext {
  readonly machine: Machine;
  readonly inlet: Inlet;
  /** Whether it has an id, so that its sender may try it again after a failure. */
  readonly mayBeRepeated: boolean;
  /** Cancels a stream. */
  readonly signal: AbortSignal | undefined;
  /** Runs work when no other send is using the machine, if the job is still running. */
  withMachine(work: () => Progress): Progress;
  /** For an error that is the job's and not this send's, after which its state cannot be trusted. */
  failJob(error: unknown): void;
}

/**
 * One call of `send`. It counts in full or not at all, with one exception: under `'dead-letter'`, a
 * stream without an id may never end, so it flows: its rows are published as they come, and other
 * inputs take turns with its chunks.
 */
export class Send {
  readonly #context: SendContext;
  #hasOpenedFile = false;
  #hasFailedJob = false;
  #recordCount = 0;

  constructor(context: SendContext) {
    this.#context = context;
  }

  run(payload: Payload): Progress {
    const { machine, mayBeRepeated } = this.#context;
    const mayFlow = !mayBeRepeated && machine.host.onError !== 'fail';
    if (payload.kind === 'stream' && !payload.isFinite && mayFlow) return this.#flow(payload);
    return this.#context.withMachine(() => this.#whole(payload));
  }

  /** A transaction holds rows back and copies pages, so it is only for sends that can fail halfway. */
  #whole(payload: Payload): Progress {
    const { machine } = this.#context;
    const canBreakOff =
      payload.kind === 'stream' || (payload.kind === 'records' && !Array.isArray(payload.records));
    const isTransaction = canBreakOff || machine.host.onError === 'fail';
    const accept = (): undefined => {
      if (isTransaction) machine.commit();
      machine.review();
    };
    const refuse = (error: unknown): never => {
      if (this.#hasOpenedFile) this.#context.inlet.forgetFile();
      // After the job has failed, its operators may have stopped anywhere.
      if (isTransaction && !this.#hasFailedJob) this.#guard(() => machine.rollback());
      throw error;
    };

    if (isTransaction) machine.begin();
    if (payload.kind === 'stream') {
      return this.#readStream(payload, (push) => push()).then(accept, refuse);
    }
    try {
      this.#push(this.#parcelsOf(payload), payload.kind === 'bytes' ? 'line' : 'record');
    } catch (error) {
      refuse(error);
    }
    return accept();
  }

  async #flow(payload: StreamPayload): Promise<void> {
    const { machine, inlet, withMachine } = this.#context;
    try {
      await withMachine(() => undefined);
      await this.#readStream(payload, (push) =>
        withMachine(() => {
          push();
          machine.review();
          return undefined;
        }),
      );
    } catch (error) {
      if (this.#recordCount === 0 && this.#hasOpenedFile) inlet.forgetFile();
      if (this.#recordCount === 0 || this.#hasFailedJob) throw error;
      throw new MillraceError(
        `The stream broke off after ${counted(this.#recordCount, 'record')}, which stand: ` +
          `${messageOf(error)} Send a stream with an id to have it taken whole or not at all.`,
        { cause: error },
      );
    }
  }

  async #readStream(
    { stream, format }: StreamPayload,
    schedule: (push: () => undefined) => Progress,
  ): Promise<void> {
    const reader = this.#openFile(format);
    for await (const chunk of chunksOf(stream, this.#context.signal as AbortSignal)) {
      await schedule(() => this.#push(reader.read(chunk, false), 'line'));
    }
    await schedule(() => this.#push(reader.read(new Uint8Array(), true), 'line'));
  }

  #parcelsOf(payload: Exclude<Payload, StreamPayload>): Iterable<Parcel> {
    const { batchSize } = this.#context.machine.host;
    if (payload.kind === 'records') return recordParcels(payload.records, batchSize);
    if (payload.kind === 'columns') return columnParcels(payload.table, batchSize);

    // All is parsed before any is processed, so that a syntax error refuses the whole send.
    const { label } = this.#context.inlet.source;
    return Array.from(this.#openFile(payload.format).read(payload.bytes, true), (parcel) => {
      const [index, fault] = parcel.faults.inOrder().find(([, { isSyntax }]) => isSyntax) ?? [];
      if (index === undefined) return parcel;
      const place = describePlace({ label, unit: 'line' }, parcel.positionOf(index));
      throw new MillraceError(
        `Cannot read ${place}: ${fault?.reason} Nothing of this send was taken.`,
      );
    });
  }

  #openFile(format: ByteFormat): ReturnType<Inlet['openFile']> {
    const { inlet } = this.#context;
    this.#hasOpenedFile = true;
    return inlet.openFile(format, inlet.source.label);
  }

  #push(parcels: Iterable<Parcel>, unit: Origin['unit']): undefined {
    const { machine, inlet } = this.#context;
    for (const parcel of parcels) {
      this.#guard(() => machine.push(inlet.source, parcel, { label: inlet.source.label, unit }));
      this.#recordCount += parcel.records.length;
    }
  }

  /** Any error out of the machine, other than one record's, is the end of the job. */
  #guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#hasFailedJob = !(error instanceof RecordError);
      if (this.#hasFailedJob) this.#context.failJob(error);
      throw error;
    }
  }
}
