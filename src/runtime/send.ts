import { counted, MillraceError, messageOf } from '../base/errors.ts';
import { type Progress, runSteps, type Steps } from '../base/turns.ts';
import { loadFormat } from '../formats/load-format.ts';
import type { Parcel } from '../formats/parcel.ts';
import type { Attempt } from './attempt.ts';
import { giveWay } from './clock.ts';
import type { Inlet } from './inlet.ts';
import { chunksOf, type Payload, type StreamPayload } from './payload.ts';
import { stoppedError } from './scheduler.ts';

export interface SendContext {
  readonly attempt: Attempt;
  readonly inlet: Inlet;
  /** With one, its sender may try it again after a failure. */
  readonly id: string | undefined;
  /** Present if `finish` or `close` had been called before it. */
  readonly comesAfter: 'finished' | 'closed' | undefined;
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
  readonly #attempt: Attempt;
  readonly #columnsBefore: Inlet['knownColumns'];
  #recordCount = 0;
  #hasFlowed = false;
  #ticket = 0;
  /** With storage, resolves once what it has done is stored. */
  #receipt: Promise<void> | undefined;

  constructor(context: SendContext) {
    this.#context = context;
    this.#attempt = context.attempt;
    this.#columnsBefore = context.inlet.knownColumns;
  }

  /** Gives the data to the job. The next send to the same input may begin once that is done. */
  run(payload: Payload): Progress {
    const { scheduler, machine, clock, keeper, hasInputEnded } = this.#attempt;
    const { id, inlet, comesAfter } = this.#context;
    if (id !== undefined && inlet.ids.has(id, clock.now())) {
      this.#ticket = machine.lastTicket;
      this.#receipt = keeper?.log.receipt;
      return undefined;
    }
    if (hasInputEnded) throw stoppedError('finished');
    scheduler.checkRunning();
    if (comesAfter) throw stoppedError(comesAfter);
    const mayFlow = id === undefined && !machine.stopsAtFault;
    if (payload.kind === 'stream' && !payload.isFinite && mayFlow) return this.#flow(payload);
    const take = (): Progress => scheduler.exclusively(() => runSteps(this.#whole(payload)));
    if (payload.kind !== 'stream' || !keeper) return take();
    // It may keep the job to itself for long, and earlier sends may be waiting for a checkpoint.
    return Promise.resolve(scheduler.exclusively(() => undefined))
      .then(() => keeper.awaitStored(keeper.log.receipt))
      .then(take);
  }

  /** Resolves once the data has been through the job, is stored, and its rows can be read. */
  async acknowledged(): Promise<void> {
    const { scheduler, machine, keeper } = this.#attempt;
    // A stream's last chunks may still be with other threads, and so not yet counted.
    const isBehind = machine.isSuspended;
    const processed = scheduler.processed(this.#ticket);
    if (isBehind)
      processed.then(
        () => machine.review(),
        () => {},
      );
    if (!keeper || !this.#receipt) return processed;
    // If it has been stored, it stands, whatever has become of the job since.
    await processed.catch(() => {});
    await keeper.awaitStored(this.#receipt).catch((error) => {
      throw this.#hasFlowed ? this.#brokenOff(error, 'may stand') : error;
    });
  }

  /** A transaction holds rows back and copies state, so it is only for sends that can fail halfway. */
  *#whole(payload: Payload): Steps {
    const { scheduler, machine, keeper, clock } = this.#attempt;
    const { id, inlet } = this.#context;
    const canBreakOff = payload.kind === 'stream' || payload.kind === 'records';
    const isTransaction = canBreakOff || machine.stopsAtFault;

    // Within its turn, so that no later call overtakes it.
    if ('format' in payload) yield loadFormat(payload.format);
    yield scheduler.drain();
    // Nothing can leave memory during a transaction.
    if (isTransaction) yield keeper?.makeRoom();
    if (isTransaction) yield scheduler.settle();
    // What is logged happens at one instant, so that it can be done again in just the same way.
    const isLogged = keeper?.log.begin(inlet, payload) ?? false;
    const releaseClock = isLogged ? scheduler.holdClock() : undefined;
    if (isTransaction) machine.begin();
    try {
      if (payload.kind === 'stream') yield this.#readStream(payload, (push) => push());
      else if (payload.kind === 'bytes') yield* this.#pushWhenAllParse(inlet.parcelsOf(payload));
      else yield* this.#push(inlet.parcelsOf(payload));
      yield isTransaction || isLogged ? scheduler.settle() : scheduler.drain();
      scheduler.checkRunning();
    } catch (error) {
      inlet.knownColumns = this.#columnsBefore;
      keeper?.log.abort();
      releaseClock?.();
      // After the job has failed, its operators may have stopped anywhere.
      if (isTransaction && scheduler.state === 'running') scheduler.guard(() => machine.rollback());
      // Timers that fired within the transaction are due again.
      scheduler.attempt(() => scheduler.tick());
      throw error;
    }
    if (isTransaction) scheduler.guard(() => machine.commit());
    if (id !== undefined) inlet.ids.add(id, clock.now());
    keeper?.log.end(inlet, id, clock.now());
    if (releaseClock) {
      releaseClock();
      scheduler.attempt(() => scheduler.tick());
    }
    this.#conclude();
  }

  async #flow(payload: StreamPayload): Promise<void> {
    const { scheduler, keeper } = this.#attempt;
    const { inlet } = this.#context;
    try {
      await scheduler.exclusively(() => loadFormat(payload.format));
      await this.#readStream(payload, async (push) => {
        await scheduler.exclusively(() => runSteps(this.#takeChunk(payload, push)));
        await keeper?.backlog;
      });
    } catch (error) {
      if (this.#recordCount === 0) inlet.knownColumns = this.#columnsBefore;
      const hasFailed = scheduler.state === 'failed';
      if (this.#recordCount === 0 || (hasFailed && !keeper)) throw error;
      if (keeper && !hasFailed) await this.acknowledged();
      throw this.#brokenOff(error, hasFailed ? 'may stand' : 'stand');
    }
  }

  #brokenOff(cause: unknown, verdict: string): MillraceError {
    return new MillraceError(
      `The stream broke off after ${counted(this.#recordCount, 'record')}, which ${verdict}: ` +
        `${messageOf(cause)} Send a stream with an id to have it taken whole or not at all.`,
      { cause },
    );
  }

  *#takeChunk(payload: StreamPayload, push: () => Progress): Steps {
    const { scheduler, machine, keeper } = this.#attempt;
    yield scheduler.until(() => machine.hasRoom);
    keeper?.log.begin(this.#context.inlet, payload);
    this.#hasFlowed = true;
    yield push();
    this.#conclude();
  }

  #conclude(): void {
    const { machine, keeper } = this.#attempt;
    this.#ticket = machine.lastTicket;
    this.#receipt = keeper?.log.receipt;
    machine.review();
  }

  async #readStream(
    { stream, format }: StreamPayload,
    schedule: (push: () => Progress) => Progress,
  ): Promise<void> {
    const { inlet, signal } = this.#context;
    const reader = inlet.openFile(format, inlet.source.label);
    for await (const parcels of inlet.readAll(reader, chunksOf(stream, signal as AbortSignal))) {
      // Chunks that were read ahead know nothing of it.
      signal?.throwIfAborted();
      await schedule(() => runSteps(this.#push(parcels)));
    }
  }

  /** So that a syntax error refuses the whole send. */
  *#pushWhenAllParse(parsing: Iterable<Parcel>): Steps {
    const parcels: Parcel[] = [];
    for (const parcel of parsing) {
      parcels.push(parcel);
      yield giveWay();
    }
    // Each is let go of once pushed, with the objects that were made of it.
    parcels.reverse();
    while (parcels.length > 0) yield* this.#push(parcels.splice(-1));
  }

  *#push(parcels: Iterable<Parcel>): Steps {
    for (const parcel of parcels) {
      yield* this.#attempt.push(this.#context.inlet.source, parcel);
      this.#recordCount += parcel.records.length;
    }
  }
}
