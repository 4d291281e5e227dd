// All that a job needs only if it has functions with a life cycle, sources of its own or exchanges,
// or if someone asks how it is doing.

export { RuntimeContext } from '../functions/runtime-context.ts';
export { AsyncOperator } from '../operators/async-operator.ts';
export { collectionFeed, sequenceFeed, splitFeed } from '../operators/collections.ts';
export { CustomOperator } from '../operators/custom-operator.ts';
export { FunctionFeed } from '../operators/function-feed.ts';
export { IntervalJoinOperator } from '../operators/interval-join-operator.ts';
export { ProcessOperator } from '../operators/process-operator.ts';
export { RecordOperator } from '../operators/record-operator.ts';
export { RollingOperator } from '../operators/rolling-operator.ts';
export { SinkFunctionOperator } from '../operators/sink-function-operator.ts';
export { SplitTimeOperator } from '../operators/split-time-operator.ts';
export { WindowOperator } from '../operators/windows/window-operator.ts';
export { OperatorStore } from '../state/operator-store.ts';
export { adoptSink, commitAtEnd, warnOfLateCommits } from './commits.ts';
export { Exchange } from './exchange.ts';
export { executeGraph } from './execute.ts';
export { Instances } from './instances.ts';
export { Pump } from './pump.ts';
export { answerQuery } from './query.ts';
export { statusOf } from './report.ts';
