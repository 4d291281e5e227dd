// Assigners, triggers and evictors by name, as in Windowing.java.

import {
  ContinuousEventTimeTrigger,
  ContinuousProcessingTimeTrigger,
  CountEvictor,
  CountTrigger,
  DeltaEvictor,
  DeltaTrigger,
  EventTimeSessionWindows,
  EventTimeTrigger,
  GlobalWindows,
  ProcessingTimeoutTrigger,
  ProcessingTimeTrigger,
  PurgingTrigger,
  SlidingEventTimeWindows,
  TimeEvictor,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
} from 'millrace';
import type { Scenario } from '../scenario.ts';
import { TotalTrigger } from './total-trigger.ts';

const rise = (older, newer) => newer.v - older.v;

const ASSIGNERS = {
  tumbling: ({ size, offset }) => TumblingEventTimeWindows.of(size, offset),
  sliding: ({ size, slide, offset }) => SlidingEventTimeWindows.of(size, slide, offset),
  session: ({ gap }) => EventTimeSessionWindows.withGap(gap),
  dynamicSession: ({ gap }) => EventTimeSessionWindows.withDynamicGap((item) => gap + item.v),
  global: () => GlobalWindows.create(),
  processingTime: ({ size }) => TumblingProcessingTimeWindows.of(size),
};

const TRIGGERS = {
  eventTime: () => EventTimeTrigger.create(),
  count: (n) => CountTrigger.of(n),
  continuous: (n) => ContinuousEventTimeTrigger.of(n),
  delta: (n) => DeltaTrigger.of(n, rise),
  custom: (n) => new TotalTrigger(n),
  processingTime: () => ProcessingTimeTrigger.create(),
  continuousProcessingTime: (n) => ContinuousProcessingTimeTrigger.of(`${n}h`),
  timeout: (n) => ProcessingTimeoutTrigger.of(CountTrigger.of(n), '1h'),
};

const EVICTORS = {
  count: ({ n, after }) => CountEvictor.of(n, after),
  time: ({ n, after }) => TimeEvictor.of(n, after),
  delta: ({ n, after }) => DeltaEvictor.of(n, rise, after),
};

export const assigner = (window: Scenario['window']) => ASSIGNERS[window.type](window);

/** Adds the trigger, evictor and lateness to a window or a window join. */
export function configure(windowed, { trigger, evictor, lateness }: Scenario) {
  let result = windowed;
  if (trigger) {
    const plain = TRIGGERS[trigger.type](trigger.n);
    result = result.trigger(trigger.purging ? PurgingTrigger.of(plain) : plain);
  }
  if (evictor) result = result.evictor(EVICTORS[evictor.type](evictor));
  return lateness === undefined ? result : result.allowedLateness(lateness);
}
