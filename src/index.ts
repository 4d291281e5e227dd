import { connectors } from '#connectors';
import { useConnectors } from './api/connectors.ts';

useConnectors(connectors);

export {
  type Aggregate,
  approxDistinct,
  avg,
  count,
  max,
  min,
  quantile,
  sum,
  type WindowRow,
} from './api/aggregates.ts';
export { AsyncDataStream } from './api/async-data-stream.ts';
export type { CheckpointConfig } from './api/checkpoint-config.ts';
export type {
  BroadcastConnectedStream,
  BroadcastStream,
  ConnectedStreams,
} from './api/connected-streams.ts';
export {
  type FileFormat,
  type FilePathFilter,
  FileProcessingMode,
  TextInputFormat,
  WriteMode,
} from './api/connectors.ts';
export type { DataStream, KeyedStream, SplitStream } from './api/data-stream.ts';
export { type ExecutionConfig, StreamExecutionEnvironment } from './api/environment.ts';
export { TimeCharacteristic } from './api/graph-builder.ts';
export { defineJob, type Job, startJob } from './api/job.ts';
export { ParameterTool } from './api/parameter-tool.ts';
export type { Key, KeySelector } from './api/selectors.ts';
export type { WebSource } from './api/sources.ts';
export type { DataStreamSink } from './api/step-settings.ts';
export {
  type TimestampAssigner,
  type WatermarkGeneratorSupplier,
  WatermarkStrategy,
} from './api/watermark-strategy.ts';
export type { AllWindowedStream, WindowedStream } from './api/windowed-stream.ts';
export { MillraceError, StoredStateError, SuppressRestartsException } from './base/errors.ts';
export {
  type AggregateFunction,
  type CoFlatMapFunction,
  type CoGroupFunction,
  type Collector,
  type CoMapFunction,
  type FilterFunction,
  type FlatJoinFunction,
  type FlatMapFunction,
  type FoldFunction,
  type InputSelectable,
  InputSelection,
  type JoinFunction,
  type MapFunction,
  type OutputSelector,
  type Partitioner,
  type ReduceFunction,
} from './base/functions.ts';
export { Configuration, type Parameters } from './base/parameters.ts';
export type { InputOptions } from './formats/input-options.ts';
export { MessageAcknowledgingSourceBase } from './functions/acknowledging-source.ts';
export {
  type AsyncFunction,
  type Messages,
  ParallelSourceFunction,
  type ResultFuture,
  RichAsyncFunction,
  RichParallelSourceFunction,
  RichSinkFunction,
  RichSourceFunction,
  type Sink,
  type SinkContext,
  type SinkFunction,
  type Source,
  type SourceContext,
  type SourceFunction,
  type SplitOutput,
} from './functions/io-functions.ts';
export {
  type BroadcastContext,
  BroadcastProcessFunction,
  CoProcessFunction,
  type KeyedBroadcastContext,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type OnTimerContext,
  OutputTag,
  type ProcessContext,
  ProcessFunction,
  type ProcessJoinContext,
  ProcessJoinFunction,
  type ReadOnlyContext,
  TimeDomain,
  type TimerService,
} from './functions/process-functions.ts';
export type { CheckpointListener } from './functions/rich-functions.ts';
export {
  AbstractRichFunction,
  type CheckpointedFunction,
  type FunctionInitializationContext,
  type FunctionSnapshotContext,
  RichAggregateFunction,
  RichCoFlatMapFunction,
  RichCoGroupFunction,
  RichCoMapFunction,
  RichFilterFunction,
  RichFlatJoinFunction,
  RichFlatMapFunction,
  RichFoldFunction,
  RichJoinFunction,
  RichMapFunction,
  RichReduceFunction,
} from './functions/rich-functions.ts';
export type { KeyedStateStore, RuntimeContext } from './functions/runtime-context.ts';
export {
  type DeserializationSchema,
  JsonDeserializationSchema,
  JsonSerializationSchema,
  type SerializationSchema,
  SimpleStringSchema,
} from './functions/schemas.ts';
export {
  AbstractStreamOperator,
  type OneInputStreamOperator,
  type StateInitializationContext,
  type StateSnapshotContext,
  type TwoInputStreamOperator,
} from './functions/stream-operator.ts';
export { StreamRecord } from './functions/stream-record.ts';
export { TwoPhaseCommitSinkFunction } from './functions/two-phase-sink.ts';
export type { WatermarkGenerator, WatermarkOutput } from './functions/watermark-generator.ts';
export {
  CheckpointingMode,
  ExternalizedCheckpointCleanup,
  RuntimeExecutionMode,
} from './graph/nodes.ts';
export type { SplittableIterator } from './operators/collections.ts';
export type { Threads } from './runtime/crew.ts';
export type { JobClient, JobExecutionResult } from './runtime/execute.ts';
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
export type { CheckpointStatus, JobStatus, OperatorStatus } from './runtime/status.ts';
export * from './sources/index.ts';
export type { StateVersion } from './state/descriptor.ts';
export { type ListState, ListStateDescriptor } from './state/list-state.ts';
export {
  type BroadcastState,
  type MapState,
  MapStateDescriptor,
  type ReadOnlyBroadcastState,
} from './state/map-state.ts';
export type { OperatorStateStore } from './state/operator-store.ts';
export { StateTtlConfig } from './state/ttl.ts';
export {
  type AggregatingState,
  AggregatingStateDescriptor,
  type ReducingState,
  ReducingStateDescriptor,
  type ValueState,
  ValueStateDescriptor,
} from './state/value-states.ts';
export type { TypeOptions } from './storage/codec/types.ts';
export { memoryStorage } from './storage/memory-storage.ts';
export type { OpenStorage, Storage } from './storage/storage.ts';
export type { CalendarUnit } from './time/calendar.ts';
export { Duration, type DurationLike, Time } from './time/duration.ts';
export { RestartStrategies, type RestartStrategy } from './time/restart-strategies.ts';
export type { TimestampOptions } from './time/timestamp-style.ts';
export {
  GlobalWindows,
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  WindowAssigner,
  type WindowAssignerContext,
} from './windowing/assigners.ts';
export {
  CountTrigger,
  type DeltaFunction,
  DeltaTrigger,
  PurgingTrigger,
} from './windowing/count-triggers.ts';
export {
  CountEvictor,
  DeltaEvictor,
  type Evictor,
  type EvictorContext,
  TimeEvictor,
  type TimestampedValue,
} from './windowing/evictors.ts';
export {
  EventTimeSessionWindows,
  MergingWindowAssigner,
  ProcessingTimeSessionWindows,
  type SessionWindowTimeGapExtractor,
} from './windowing/sessions.ts';
export {
  ContinuousEventTimeTrigger,
  ContinuousProcessingTimeTrigger,
  ProcessingTimeoutTrigger,
} from './windowing/timed-triggers.ts';
export {
  EventTimeTrigger,
  type OnMergeContext,
  ProcessingTimeTrigger,
  Trigger,
  type TriggerContext,
  TriggerResult,
} from './windowing/trigger.ts';
export {
  type AllWindowFunction,
  ProcessAllWindowFunction,
  ProcessWindowFunction,
  RichAllWindowFunction,
  RichWindowFunction,
  type WindowContext,
  type WindowFunction,
} from './windowing/window-functions.ts';
export { GlobalWindow, TimeWindow, type Window } from './windowing/windows.ts';
