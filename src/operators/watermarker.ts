import { refusePromise } from '../base/checks.ts';
import { type Batch, lastWatermark, markBatch } from '../batch/batch.ts';
import { jobErrorOf } from '../batch/faults.ts';
import {
  checkedWatermark,
  type WatermarkGenerator,
  type WatermarkOutput,
} from '../functions/watermark-generator.ts';
import { raiseWatermarks } from '../kernel/watermarks.ts';
import { formatMs } from '../time/duration.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { OperatorContext } from './operator.ts';

/** With neither a bound nor a generator there are no watermarks. */
export interface WatermarkSettings {
  readonly boundMs?: number;
  readonly createGenerator?: () => WatermarkGenerator<unknown>;
  readonly idleAfterMs?: number;
  readonly followClockAfterMs?: number;
}

const NO_MARKS = new Float64Array();

/**
 * Makes one stream's watermarks, and decides when it is idle. Unless the job sets an interval, they
 * come after every record, so the same input gives the same output at any speed.
 */
export class Watermarker {
  readonly #settings: WatermarkSettings;
  readonly #context: OperatorContext;
  readonly #generator: WatermarkGenerator<unknown> | undefined;
  #state: {
    /** The highest that has been handed on. */
    watermark: number;
    /** The highest that records have earned, which may be waiting for a tick. */
    earned: number;
    /** When the last record came, and the watermark after it. */
    heardAt: number;
    heard: number;
    isIdle: boolean;
    tickAt: number;
  };

  constructor(settings: WatermarkSettings, context: OperatorContext) {
    // In batch mode nothing is late, because event time stands still until the input ends.
    this.#settings = context.isBatchMode ? {} : settings;
    this.#context = context;
    this.#generator = this.#settings.createGenerator?.();
    const heardAt = context.now();
    const tickAt = heardAt + (context.watermarkIntervalMs || Infinity);
    const lowest = -Infinity;
    this.#state = {
      watermark: lowest,
      earned: lowest,
      heardAt,
      heard: lowest,
      isIdle: false,
      tickAt,
    };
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

  /** The batch, whose timestamps must be sound, with the marks that its records raise. */
  mark(batch: Batch): Batch {
    const generator = this.#generator;
    if (!generator) return this.markInKernel(batch) as Batch;
    const marks: number[] = [];
    batch.records.objects().forEach((record, index) => {
      const watermark = this.#ask((output) => {
        const result = generator.onEvent(record, (batch.timestamps as Float64Array)[index], output);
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
    if (batch.records.length > 0)
      [state.heardAt, state.heard] = [this.#context.now(), state.earned];
    // As in Flink, it takes a higher watermark to end idleness, not just a record.
    if (watermark === Infinity || (watermark !== undefined && !this.#isSilent()))
      this.#setIdle(false);
    this.#context.emit(batch);
  }

  get alarm(): number {
    const { watermark, heard, heardAt, isIdle, tickAt } = this.#state;
    const { idleAfterMs = Infinity, followClockAfterMs } = this.#settings;
    if (watermark === Infinity) return Number.NaN;
    const idleAt = isIdle ? Infinity : heardAt + idleAfterMs + 1;
    // The clock is followed exactly, but only the moment when that fires something needs an alarm.
    const dueAt =
      followClockAfterMs === undefined
        ? Infinity
        : heardAt + followClockAfterMs + Math.ceil(this.#context.dueDownstream(watermark)) - heard;
    return Math.min(idleAt, Number.isNaN(dueAt) ? Infinity : dueAt, tickAt);
  }

  advanceClock(): void {
    const state = this.#state;
    const { now, watermarkIntervalMs } = this.#context;
    let watermark =
      state.heard + now() - state.heardAt - (this.#settings.followClockAfterMs ?? Infinity);
    if (!(watermark > state.heard)) watermark = -Infinity;
    if (now() >= state.tickAt) {
      state.tickAt = now() + watermarkIntervalMs;
      this.#ask((output) => this.#generator?.onPeriodicEmit?.(output));
      watermark = Math.max(watermark, state.earned);
    }
    if (watermark > state.watermark) this.emit(markBatch(watermark));
    if (this.#isSilent() && state.watermark < Infinity) this.#setIdle(true);
  }

  begin(): void {
    const before = { ...this.#state };
    this.#context.journal.onRollback(() => {
      this.#state = before;
    });
  }

  explain(): string {
    const { watermark, isIdle } = this.#state;
    const { boundMs, followClockAfterMs } = this.#settings;
    if (watermark === Infinity) return 'The input has ended.';
    if (isIdle) return 'It is idle, so event time goes on without it.';
    if (boundMs === undefined) {
      return this.#generator
        ? `Its generator has raised the watermark to ${formatTime(watermark)}.`
        : 'Event time stands still until the input ends.';
    }
    if (watermark === -Infinity) return 'No record has arrived yet.';
    const behind = `The watermark stays ${formatMs(boundMs)} behind the latest timestamp`;
    return followClockAfterMs === undefined
      ? `${behind}, ${formatTime(watermark + boundMs + 1)}, until a later record arrives.`
      : `${behind}, and follows the clock after ${formatMs(followClockAfterMs)} of silence.`;
  }

  #isSilent(): boolean {
    return this.#context.now() > this.#state.heardAt + (this.#settings.idleAfterMs ?? Infinity);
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
