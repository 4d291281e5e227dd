// Shorthands, each a few lines on a primitive.

import { checkCount } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import type { Lambda } from '../base/functions.ts';
import type { RuntimeContext } from '../functions/runtime-context.ts';
import type { StepSpec } from '../graph/nodes.ts';
import { checkDescriptor } from '../state/descriptor.ts';
import {
  type AggregatingState,
  type AggregatingStateDescriptor,
  type ValueState,
  ValueStateDescriptor,
} from '../state/value-states.ts';
import type { DurationLike } from '../time/duration.ts';
import {
  GlobalWindows,
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  type WindowAssigner,
} from '../windowing/assigners.ts';
import { CountTrigger, PurgingTrigger } from '../windowing/count-triggers.ts';
import { CountEvictor } from '../windowing/evictors.ts';
import type { GlobalWindow } from '../windowing/windows.ts';
import type { GraphBuilder } from './graph-builder.ts';
import { processStep, recordStep } from './steps.ts';
import type { WindowedStream } from './windowed-stream.ts';

export function timeWindowed<Windowed>(
  window: (assigner: WindowAssigner) => Windowed,
  { timeCharacteristic }: GraphBuilder,
  size: DurationLike,
  slide = size,
): Windowed {
  const byClock = timeCharacteristic === 'ProcessingTime';
  return window((byClock ? SlidingProcessingTimeWindows : SlidingEventTimeWindows).of(size, slide));
}

export function countWindowed<T, K>(
  window: (assigner: GlobalWindows) => WindowedStream<T, K, GlobalWindow>,
  size: number,
  slide: number | undefined,
): WindowedStream<T, K, GlobalWindow> {
  checkCount("A count window's size", size ?? null, 1);
  const windowed = window(GlobalWindows.create());
  if (slide === undefined) return windowed.trigger(PurgingTrigger.of(CountTrigger.of(size)));
  return windowed.evictor(CountEvictor.of(size)).trigger(CountTrigger.of(slide));
}

export function selectStep(namesOf: Lambda, wanted: readonly string[]): StepSpec {
  if (wanted.length === 0 || wanted.some((name) => typeof name !== 'string')) {
    throw new MillraceError(`select() takes one or more names, not ${describe(wanted[0])}.`);
  }
  const isWanted = (record: unknown): unknown => {
    const names = namesOf(record) as Iterable<string> | string;
    if (names instanceof Promise) return names;
    return (typeof names === 'string' ? [names] : [...names]).some((name) => wanted.includes(name));
  };
  return { ...recordStep('filter', isWanted, false), kind: 'select', detail: wanted.join() };
}

export type QueryableDescriptor<T> =
  | ValueStateDescriptor<T>
  | Pick<AggregatingStateDescriptor<T, unknown, unknown>, 'types' | 'getName'>;

export function queryableStep<T>(
  name: string,
  given: QueryableDescriptor<T> = new ValueStateDescriptor(name),
): StepSpec {
  checkDescriptor('asQueryableState()', given);
  const descriptor = (given as ValueStateDescriptor<T>).setQueryable(name);
  const create = (): object => {
    let state: Partial<ValueState<T> & AggregatingState<T, unknown>>;
    return {
      setRuntimeContext(context: RuntimeContext): void {
        state = context.stateOf(descriptor);
      },
      processElement: (record: T) => (state.add ?? state.update)?.(record),
    };
  };
  const spec = processStep({ create }, { methods: ['processElement'], isKeyed: true });
  return {
    ...spec,
    kind: 'queryable',
    detail: name,
    words: 'keeps records for query()',
    isSink: true,
  };
}
