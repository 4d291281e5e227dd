// The steps that streams' methods add, other than sources and windows.

import { listOf, MillraceError } from '../base/errors.ts';
import { hasMethod, type Lambda, userFunction } from '../base/functions.ts';
import type { Selector } from '../batch/selector.ts';
import type { Sink, SinkFunction } from '../functions/io-functions.ts';
import type { StepSpec } from '../graph/nodes.ts';
import type { FieldRule } from '../operators/field-fold.ts';
import type { FoldSpec } from '../operators/folds.ts';
import { KeyByOperator } from '../operators/key-by-operator.ts';
import { LambdaOperator } from '../operators/lambda-operator.ts';
import type { ProcessOptions } from '../operators/process-operator.ts';
import type { RecordKind } from '../operators/record-operator.ts';
import { printOperator, sinkOperator } from '../operators/sink-operator.ts';
import { type TimeSettings, TimestampsOperator } from '../operators/timestamps-operator.ts';
import { general } from '../runtime/parts.ts';
import { formatMs } from '../time/duration.ts';

export function describeSelector(selector: unknown): string {
  return typeof selector === 'string' ? listOf([selector]) : 'a function';
}

export function recordStep(
  kind: RecordKind,
  given: unknown,
  isKeyed: boolean,
  methods: readonly string[] = [kind],
): StepSpec {
  const user = userFunction(`${kind}()`, given, ...methods);
  const isCore = user.isLambda && kind !== 'flatMap';
  return {
    kind,
    isCore,
    words: 'calls a function on each record',
    passesRecords: kind === 'filter',
    isStateless: user.isLambda,
    create: (context) =>
      isCore
        ? new LambdaOperator(context, kind, given as Lambda)
        : new general.code.RecordOperator(context, kind, user, methods, isKeyed),
  };
}

export function processStep(given: unknown, options: ProcessOptions): StepSpec {
  const user = userFunction('process()', given, ...options.methods);
  return {
    kind: 'process',
    words: `calls a function on each record${options.isKeyed ? ' and timer' : ''}`,
    create: (context) => new general.code.ProcessOperator(context, user, options),
  };
}

export function transformStep(
  name: string,
  given: unknown,
  methods: readonly string[],
  isKeyed: boolean,
): StepSpec {
  if (typeof name !== 'string')
    throw new MillraceError('transform() takes a name, then an operator.');
  if (
    hasMethod(given, 'processWatermark1') ||
    (hasMethod(given, methods[0]) && !hasMethod(given, 'finish'))
  ) {
    throw new MillraceError(
      'An operator must extend AbstractStreamOperator. It sees the lower watermark of its inputs in ' +
        'processWatermark(), and has no processWatermark1() or processWatermark2().',
    );
  }
  const user = userFunction<never>('transform()', given, ...methods, 'processWatermark', 'finish');
  return {
    kind: name,
    words: 'runs a custom operator',
    mayStamp: true,
    create: (context) => new general.code.CustomOperator(context, user, methods, isKeyed),
  };
}

export function timestampsStep(settings: TimeSettings): StepSpec {
  const { assigner, style, boundMs, createGenerator, isIngestion = false } = settings;
  let from = assigner === undefined ? 'upstream' : describeSelector(assigner);
  if (isIngestion) from = 'the clock';
  let watermarks = createGenerator ? 'with watermarks from a generator' : 'with no watermarks';
  if (boundMs !== undefined) watermarks = `allowing ${formatMs(boundMs)} of disorder`;
  const takesFields = typeof assigner === 'string' && !createGenerator;
  return {
    kind: 'timestamps',
    detail: assigner,
    words: `takes event time from ${from}, ${watermarks}`,
    inKernel: takesFields,
    isCore: true,
    reads: takesFields ? [[assigner, style.format && 'formattedDates']] : undefined,
    passesRecords: true,
    placement: 'with source',
    watermarks: settings,
    mayStamp: isIngestion || assigner !== undefined,
    needsTime:
      assigner === undefined && boundMs !== undefined && !isIngestion
        ? 'Add withTimestampAssigner() to the watermark strategy.'
        : undefined,
    create: (context) => new TimestampsOperator(settings, context),
  };
}

/** Without a selector, it gives all records one key. */
export function keyByStep(selector: Selector | undefined): StepSpec {
  return {
    kind: selector === undefined ? 'windowAll' : 'keyBy',
    detail: selector,
    words:
      selector === undefined
        ? 'gives all records one key'
        : `takes keys from ${describeSelector(selector)}`,
    inKernel: typeof selector !== 'function',
    isCore: true,
    reads: [[selector, 'keys']],
    passesRecords: true,
    placement: 'with input',
    create: (context) => new KeyByOperator(selector, context),
  };
}

export function rollingStep(kind: string, fold: FoldSpec): StepSpec {
  return {
    kind,
    words: "gives each key's result so far",
    create: (context) => new general.code.RollingOperator(context, `${kind}()`, fold),
  };
}

export function rollingFieldStep(rule: FieldRule): StepSpec {
  const { name, selector } = rule;
  return { ...rollingStep(name, rule), detail: selector, inKernel: 'when streaming' };
}

const TO_THE_HOST = { words: 'hands rows to the host', isSink: true, isCore: true } as const;

export function outputStep(name: string): StepSpec {
  return {
    ...TO_THE_HOST,
    kind: 'output',
    detail: name,
    port: name,
    placement: 'single',
    create: (context) => sinkOperator((rows) => context.deliver(name, rows), context),
  };
}

export function collectStep(): StepSpec {
  return {
    ...TO_THE_HOST,
    kind: 'collect',
    placement: 'single',
    create: (context) => sinkOperator((rows) => context.deliver('$collected', rows), context),
  };
}

export function printStep(label: string | undefined, isError: boolean): StepSpec {
  const kind = isError ? 'printToErr' : 'print';
  return { ...TO_THE_HOST, kind, create: (context) => printOperator(label, isError, context) };
}

export function sinkStep(given: unknown, isKeyed: boolean): StepSpec {
  const sink = userFunction<SinkFunction<unknown>>('addSink()', given, 'invoke');
  return {
    kind: 'sink',
    placement: (given as Sink<unknown>).isParallel === false ? 'single' : undefined,
    words: 'hands records to a function',
    isSink: true,
    create: (context) => new general.code.SinkFunctionOperator(context, sink, isKeyed),
  };
}
