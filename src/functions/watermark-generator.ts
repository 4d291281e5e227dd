import { describe, JobError } from '../base/errors.ts';

export interface WatermarkOutput {
  /** One that is no higher than the last is ignored. */
  emitWatermark(watermark: number): void;
  /** Lets event time go on without this stream, until its watermark next rises. */
  markIdle(): void;
  markActive(): void;
}

export interface WatermarkGenerator<T> {
  onEvent(event: T, eventTimestamp: number, output: WatermarkOutput): void;
  /** Called after every record, or on the tick that `setAutoWatermarkInterval` sets. */
  onPeriodicEmit?(output: WatermarkOutput): void;
}

export function checkedWatermark(watermark: number): number {
  if (typeof watermark === 'number' && !Number.isNaN(watermark)) return Math.floor(watermark);
  throw new JobError(
    `emitWatermark() takes epoch milliseconds as a number, not ${describe(watermark)}. Start a ` +
      'running maximum at -Infinity.',
  );
}
