import { counted, MillraceError, messageOf } from '../base/errors.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import { columnParcels, recordParcels } from '../formats/in-memory.ts';
import { describePlace, type Parcel } from '../formats/parcel.ts';
import type { Inlet } from './inlet.ts';
import { chunksOf, type Payload, type StreamPayload } from './payload.ts';
import type { Scheduler } from './scheduler.ts';
import { type Progress, runSteps, type Steps } from './turns.ts';

/** What a send needs of its job. */
export interface SendContext {
  readonly scheduler: Scheduler;
  readonly inlet: Inlet;
  /** Whether it has an id, so that its sender may try it again after a failure. */
  readonly mayBeRepeated: boolean;
  /** Cancels a stream. */
  readonly signal: AbortSignal | undefined;
}

/**
 * One call of `send`. It counts in full or not at all, with one exception: under `'dead-letter'`, a
 * stream without an id may never end, so it flows: its rows are published as they come, and other
 * inputs take turns with its chunks.
 */
export class Send {
  readonly #context: SendContext;
  readonly #scheduler: Scheduler;
  #hasOpenedFile = false;
  #recordCount = 0;

  constructor(context: SendContext) {
    this.#context = context;
    this.#scheduler = context.scheduler;
  }

  run(payload: Payload): Progress {
    const mayFlow = !this.#context.mayBeRepeated && this.#scheduler.machine.host.onError !== 'fail';
    if (payload.kind === 'stream' && !payload.isFinite && mayFlow) return this.#flow(payload);
    return this.#scheduler.exclusively(() => runSteps(this.#whole(payload)));
  }

  /** A transaction holds rows back and copies state, so it is only for sends that can fail halfway. */
  *#whole(payload: Payload): Steps {
    const scheduler = this.#scheduler;
    const { machine } = scheduler;
    const canBreakOff =
      payload.kind === 'stream' || (payload.kind === 'records' && !Array.isArray(payload.records));
    const isTransaction = canBreakOff || machine.host.onError === 'fail';

    if (isTransaction) {
      yield scheduler.settle();
      machine.begin();
    }
    try {
      if (payload.kind === 'stream') yield this.#readStream(payload, (push) => push());
      else yield* this.#push(this.#parcelsOf(payload));
      if (isTransaction) yield scheduler.settle();
    } catch (error) {
      if (this.#hasOpenedFile) this.#context.inlet.forgetFile();
      // After the job has failed, its operators may have stopped anywhere.
      if (isTransaction && scheduler.state === 'running') {
        scheduler.guard(() => machine.rollback());
        // Timers that fired within the transaction are due again.
        scheduler.attempt(() => scheduler.tick());
      }
      throw error;
    }
    if (isTransaction) scheduler.guard(() => machine.commit());
    machine.review();
  }

  async #flow(payload: StreamPayload): Promise<void> {
    const scheduler = this.#scheduler;
    try {
      await scheduler.exclusively(() => undefined);
      await this.#readStream(payload, async (push) => {
        await scheduler.exclusively(push);
        scheduler.machine.review();
      });
    } catch (error) {
      if (this.#recordCount === 0 && this.#hasOpenedFile) this.#context.inlet.forgetFile();
      if (this.#recordCount === 0 || scheduler.state === 'failed') throw error;
      throw new MillraceError(
        `The stream broke off after ${counted(this.#recordCount, 'record')}, which stand: ` +
          `${messageOf(error)} Send a stream with an id to have it taken whole or not at all.`,
        { cause: error },
      );
    }
  }

  async #readStream(
    { stream, format }: StreamPayload,
    schedule: (push: () => Progress) => Progress,
  ): Promise<void> {
    const reader = this.#openFile(format);
    for await (const chunk of chunksOf(stream, this.#context.signal as AbortSignal)) {
      await schedule(() => runSteps(this.#push(reader.read(chunk, false))));
    }
    await schedule(() => runSteps(this.#push(reader.read(new Uint8Array(), true))));
  }

  #parcelsOf(payload: Exclude<Payload, StreamPayload>): Iterable<Parcel> {
    const { batchSize } = this.#scheduler.machine.host;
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

  *#push(parcels: Iterable<Parcel>): Steps {
    const scheduler = this.#scheduler;
    const { machine } = scheduler;
    for (const parcel of parcels) {
      scheduler.tick();
      scheduler.checkRunning();
      scheduler.guard(() => machine.push(this.#context.inlet.source, 0, parcel));
      this.#recordCount += parcel.records.length;
      yield scheduler.until(() => !machine.isFull);
    }
  }
}
