import { isAsyncIterable, isIterable } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { hasMethod, userFunction } from '../base/functions.ts';
import { checkInputOptions, type InputOptions } from '../formats/input-options.ts';
import type { Feed } from '../formats/parcel.ts';
import type { SourceFunction } from '../functions/io-functions.ts';
import type { StepSpec } from '../graph/nodes.ts';
import type { SplittableIterator } from '../operators/collections.ts';
import type { FunctionFeed } from '../operators/function-feed.ts';
import type { OperatorContext } from '../operators/operator.ts';
import { sourceOperator } from '../operators/source-operator.ts';
import type { TimeSettings } from '../operators/timestamps-operator.ts';
import { general } from '../runtime/parts.ts';
import { timestampsStep } from './steps.ts';

declare const RECORD: unique symbol;

/** What `blobSource()` and its kin give, for `addSource()`. Any number of jobs may use the same one. */
export interface WebSource<T> {
  /** It is only in the type, to carry that of the records. */
  readonly [RECORD]: T;
  /** @internal */
  readonly $step: StepSpec;
}

export function sourceStep(
  kind: string,
  label: string,
  traits: { readonly isBounded: boolean; readonly isParallel?: boolean | undefined },
  feedFor: (context: OperatorContext) => Feed,
): StepSpec {
  return {
    kind,
    words: `gives the records of ${label}`,
    source: { label, isBounded: traits.isBounded },
    placement: traits.isParallel ? undefined : 'single',
    create: (context) => sourceOperator(context, feedFor(context)),
  };
}

export function inputStep(name: string, options: InputOptions): StepSpec {
  checkInputOptions(options);
  return {
    kind: 'input',
    detail: name,
    words: 'takes what the host gives it',
    port: name,
    source: { label: `input ${describe(name)}`, options },
    placement: 'single',
    inKernel: true,
    isCore: true,
    create: (context) => sourceOperator(context),
  };
}

export function collectionStep(records: unknown): StepSpec {
  if (!isIterable(records) && !isAsyncIterable(records)) {
    throw new MillraceError(
      `fromCollection() takes an array, or another iterable or async iterable, not ${describe(records)}.`,
    );
  }
  return sourceStep('collection', 'the collection', { isBounded: true }, (context) =>
    general.code.collectionFeed(records, context),
  );
}

export function parallelCollectionStep(records: unknown): StepSpec {
  const isSplittable = typeof records === 'object' && hasMethod(records, 'split');
  if (!isSplittable && !isIterable(records)) {
    throw new MillraceError(
      `fromParallelCollection() takes an iterable, or an object with split(parts), not ${describe(records)}.`,
    );
  }
  let all: readonly unknown[] | undefined;
  const parts = isSplittable
    ? (records as SplittableIterator<unknown>)
    : () => (all ??= Array.from(records as Iterable<unknown>));
  const traits = { isBounded: true, isParallel: true };
  return sourceStep('collection', 'the collection', traits, (context) =>
    general.code.splitFeed(parts, context),
  );
}

export function sequenceStep(from: number, to: number): StepSpec {
  if (!Number.isSafeInteger(from) || !Number.isSafeInteger(to) || from > to) {
    throw new MillraceError(
      `A sequence goes from one whole number up to another, not from ${describe(from)} to ${describe(to)}.`,
    );
  }
  return sourceStep('sequence', 'the sequence', { isBounded: true, isParallel: true }, (context) =>
    general.code.sequenceFeed(from, to, context),
  );
}

/** With `time`, it makes watermarks too, for each split apart. */
export function functionSourceStep(given: unknown, name = 'source', time?: TimeSettings): StepSpec {
  const user = userFunction<SourceFunction<unknown>>('addSource()', given, 'run');
  // Only an instance can say whether it is parallel, so the first subtask's is made now.
  const made = [user.instance()];
  const { isParallel, isBounded = false } = made[0];
  const instance = (): SourceFunction<unknown> => made.pop() ?? user.instance();
  const label = name === 'source' ? 'the source' : `the source ${describe(name)}`;
  const feedFor = (context: OperatorContext): FunctionFeed =>
    new general.code.FunctionFeed(context.adopt({ ...user, instance }), context);
  const step = { ...sourceStep(name, label, { isBounded, isParallel }, feedFor), mayStamp: true };
  if (!time) return step;
  return {
    ...step,
    watermarks: time,
    reads: time.assigner || time.createGenerator ? timestampsStep(time).reads : [],
    passesRecords: true,
    create: (context) => new general.code.SplitTimeOperator(time, context, feedFor(context)),
  };
}
