import { refusePromise } from '../base/checks.ts';
import { type Batch, lastWatermark, markBatch } from '../batch/batch.ts';
import { jobErrorOf } from '../batch/faults.ts';
import {
  checkedWatermark,
  type WatermarkGenerator,
  type WatermarkOutput,
} from '../functions/watermark-generator.ts';
import { raiseWatermarks } from '../kernel/watermarks.ts';
import type { OperatorContext, Saved, WatermarkProgress } from './operator.ts';
import { Silence } from './silence.ts';

/** With neither a bound nor a generator there are no watermarks. */
export interface WatermarkSettings {
  readonly boundMs?: number;
  readonly createGenerator?: () => WatermarkGenerator<unknown>;
  readonly idleAfterMs?: number;
  readonly followClockAfterMs?: number;
  /** Whether timestamps are the clock's own, so that the watermark is always just behind it. */
  readonly isIngestion?: boolean;
}

const NO_MARKS = new Float64Array();

/**
 * Makes one stream's watermarks, and decides when it is idle. Unless the job sets an interval, they
 * come after every record, so the same input gives the same output at any speed.
 */
export class Watermarker {
  readonly #settings: WatermarkSettings;
  readonly #context: OperatorContext;
  readonly #silence: Silence;
  #generator: WatermarkGenerator<unknown> | undefined;
  #state = {
    /** The highest that has been handed on. */
    watermark: -Infinity,
    /** The highest that is justified. With an interval, it waits for a tick to be handed on. */
    earned: -Infinity,
    /** What that was when the silence began, which is where following the clock starts from. */
    beforeSilence: -Infinity,
    isIdle: false,
    tickAt: Infinity,
  };

  constructor(settings: WatermarkSettings, context: OperatorContext) {
    // In batch mode nothing is late, because event time stands still until the input ends.
    this.#settings = context.isBatchMode ? {} : settings;
    this.#context = context;
    this.#silence = new Silence(context);
    this.#generator = this.#settings.createGenerator?.();
    this.#state.tickAt = context.now() + (context.watermarkIntervalMs || Infinity);
  }

  /** Gives nothing if there is a generator, or if a timestamp is fractional or out of range. */
  markInKernel(batch: Batch): Batch | undefined {
    if (this.#generator) return undefined;
    const { kernel, watermarkIntervalMs } = this.#context;
    const state = this.#state;
    const lagMs = (this.#settings.boundMs ?? Number.NaN) + 1;
    const times = batch.timestamps as Float64Array;
    const marks = raiseWatermarks(kernel, times, batch.positions, state.earned + lagMs, lagMs);
    if (!marks) return undefined;
    state.earned = lastWatermark({ ...batch, marks }) ?? state.earned;
    return { ...batch, marks: watermarkIntervalMs ? NO_MARKS : marks };
  }

  /** The batch with the marks that its records raise. Under a bound, its timestamps must be sound. */
  mark(batch: Batch): Batch {
    const generator = this.#generator;
    if (this.#settings.boundMs !== undefined) return this.markInKernel(batch) as Batch;
    if (!generator) return { ...batch, marks: NO_MARKS };
    const marks: number[] = [];
    batch.records.objects().forEach((record, index) => {
      const time = batch.timestamps?.[index] ?? Number.NaN;
      const watermark = this.#ask((output) => {
        const result = generator.onEvent(record, Number.isNaN(time) ? -Infinity : time, output);
        refusePromise('forGenerator()', result);
        return this.#context.watermarkIntervalMs ? undefined : generator.onPeriodicEmit?.(output);
      });
      if (watermark !== undefined) marks.push(index + 1, watermark, batch.positions[index]);
    });
    return { ...batch, marks: new Float64Array(marks) };
  }

  emit(batch: Batch): void {
    const state = this.#state;
    const watermark = lastWatermark(batch);
    if (watermark === state.watermark) return; // The end of input, after a generator's Infinity.
    if (watermark !== undefined) {
      state.watermark = watermark;
      state.earned = Math.max(state.earned, watermark);
    }
    if (batch.records.length > 0) {
      this.#silence.break();
      state.beforeSilence = state.earned;
    }
    // As in Flink, it takes a higher watermark to end idleness, not just a record.
    if (watermark === Infinity || (watermark !== undefined && !this.#isTooQuiet()))
      this.#setIdle(false);
    this.#context.emit(batch);
  }

  /** The clock is followed exactly, but only the moment when that fires something needs an alarm. */
  get alarm(): number {
    const { watermark, isIdle, tickAt } = this.#state;
    const { idleAfterMs, followClockAfterMs, isIngestion } = this.#settings;
    if (watermark === Infinity) return Number.NaN;
    const idleAt = isIdle || !idleAfterMs ? Infinity : this.#silence.timeOf(idleAfterMs + 1);
    const due =
      isIngestion || followClockAfterMs !== undefined
        ? this.#context.dueDownstream(watermark)
        : Infinity;
    return Math.min(idleAt, tickAt, due < Infinity ? this.#timeOfWatermark(Math.ceil(due)) : due);
  }

  advanceClock(): void {
    const state = this.#state;
    const { now, watermarkIntervalMs } = this.#context;
    let watermark = this.#watermarkByClock();
    if (now() >= state.tickAt) {
      state.tickAt = now() + watermarkIntervalMs;
      this.#ask((output) => this.#generator?.onPeriodicEmit?.(output));
      watermark = Math.max(watermark, state.earned);
    }
    if (watermark > state.watermark) this.emit(markBatch(watermark));
    if (this.#isTooQuiet() && state.watermark < Infinity) this.#setIdle(true);
  }

  /** A generator cannot be made to forget, so a rollback starts a new one. */
  begin(): void {
    const [state, since] = [{ ...this.#state }, this.#silence.since];
    this.#context.journal.onRollback(() => {
      this.#state = state;
      this.#silence.since = since;
      this.#generator = this.#settings.createGenerator?.();
    });
  }

  save(): Saved {
    return { fields: { ...this.#state, silentSince: this.#silence.since } };
  }

  restore({ fields: { silentSince, ...state } }: Saved): void {
    if (silentSince === undefined) return;
    const { tickAt } = this.#state;
    Object.assign(this.#state, state);
    // The job's interval may have changed.
    this.#state.tickAt = tickAt < Infinity ? Math.min(tickAt, this.#state.tickAt) : Infinity;
    this.#silence.since = silentSince as number;
  }

  get progress(): WatermarkProgress {
    const { watermark, earned, isIdle } = this.#state;
    return { watermark, earned, isIdle };
  }

  /** Where the clock alone has brought the watermark. */
  #watermarkByClock(): number {
    const { followClockAfterMs = Infinity, isIngestion } = this.#settings;
    if (isIngestion) return this.#context.now() - 1;
    const followedMs = this.#silence.ms - followClockAfterMs;
    return followedMs > 0 ? this.#state.beforeSilence + followedMs : -Infinity;
  }

  /** The inverse of that: the first time at which it gives `watermark` or more. */
  #timeOfWatermark(watermark: number): number {
    const { followClockAfterMs = Infinity, isIngestion } = this.#settings;
    if (isIngestion) return watermark + 1;
    return this.#silence.timeOf(
      followClockAfterMs + Math.max(1, watermark - this.#state.beforeSilence),
    );
  }

  #isTooQuiet(): boolean {
    return this.#silence.ms > (this.#settings.idleAfterMs ?? Infinity);
  }

  /** Calls the generator, and gives the new watermark if it has raised one. */
  #ask(call: (output: WatermarkOutput) => unknown): number | undefined {
    const before = this.#state.earned;
    try {
      refusePromise('forGenerator()', call(this.#output));
    } catch (error) {
      throw jobErrorOf(this.#context.name, error);
    }
    return this.#state.earned > before ? this.#state.earned : undefined;
  }

  readonly #output: WatermarkOutput = {
    emitWatermark: (watermark) => {
      this.#state.earned = Math.max(this.#state.earned, checkedWatermark(watermark));
    },
    markIdle: () => this.#setIdle(true),
    markActive: () => this.#setIdle(false),
  };

  #setIdle(isIdle: boolean): void {
    if (this.#state.isIdle === isIdle) return;
    this.#state.isIdle = isIdle;
    this.#context.setIdle(isIdle);
  }
}
