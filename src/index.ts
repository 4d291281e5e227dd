export { type Aggregate, avg, count, max, min, sum, type WindowRow } from './api/aggregates.ts';
export { StreamExecutionEnvironment } from './api/environment.ts';
export type {
  FilterFunction,
  FlatMapFunction,
  Key,
  KeySelector,
  MapFunction,
  TimestampAssigner,
} from './api/functions.ts';
export { defineJob, type Job, startJob } from './api/job.ts';
export type { DataStream, KeyedStream, WindowedStream } from './api/streams.ts';
export { WatermarkStrategy } from './api/watermark-strategy.ts';
export {
  SlidingEventTimeWindows,
  TumblingEventTimeWindows,
  type WindowAssigner,
} from './api/window-assigners.ts';
export { MillraceError } from './base/errors.ts';
export type { InputOptions } from './formats/input-options.ts';
export type { AggregateFunction, Collector } from './graph/nodes.ts';
export type { JobExecutionResult } from './runtime/execute.ts';
export type { RunOptions } from './runtime/options.ts';
export type { Page } from './runtime/output-log.ts';
export { type DeadLetter, RecordError } from './runtime/record-error.ts';
export type {
  ReadOptions,
  RunningJob,
  SendData,
  SendOptions,
  StartOptions,
  SubscribeOptions,
} from './runtime/running-job.ts';
export type { JobStatus, OperatorStatus } from './runtime/status.ts';
export { Duration, type DurationLike, Time } from './time/duration.ts';
export type { TimestampOptions } from './time/timestamp-style.ts';
