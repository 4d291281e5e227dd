// Random windows and streams, for the property tests.

import * as fc from 'fast-check';
import {
  avg,
  count,
  max,
  min,
  SlidingEventTimeWindows,
  sum,
  TumblingEventTimeWindows,
} from 'millrace';
import { windowJob } from './jobs.ts';

export const statistics = (money = 'money') => ({
  n: count(),
  total: sum(money),
  least: min(money),
  most: max(money),
  mean: avg(money),
});

export function jobFor({ size, slide, offset = 0, bound }, settings = {}) {
  const window =
    size === slide
      ? TumblingEventTimeWindows.of(size, offset)
      : SlidingEventTimeWindows.of(size, slide, offset);
  return windowJob({ bound, window, aggregates: statistics(), ...settings });
}

export const shapes = fc
  .record({
    size: fc.integer({ min: 1, max: 24 }),
    slide: fc.option(fc.integer({ min: 1, max: 12 })),
    offset: fc.integer({ min: -30, max: 30 }),
    bound: fc.oneof(fc.integer({ min: 0, max: 15 }), fc.constant(500)),
  })
  .map(({ size, slide, offset, bound }) => ({
    size,
    slide: slide ?? size,
    offset: (offset % (slide ?? size)) + 0,
    bound,
  }));

/** Quarters add up exactly in any order, so sums can be compared without a tolerance. */
export const quarters = fc.option(fc.integer({ min: -400, max: 400 }).map((n) => n / 4));
export const oddNumbers = fc.constantFrom(Number.NaN, Infinity, -Infinity, -0, 0, undefined);
export const textKeys = fc.constantFrom(
  'a',
  'b',
  'fifteen bytes!!',
  'sixteen bytes!!!',
  'é 北京 😀 and a longer tail',
);
export const anyKeys = fc.oneof(
  textKeys,
  fc.constantFrom(1, '1', 2.5, true, false, '', ['a', 1], { id: 7 }),
);

/** Time drifts forward, with stragglers and leaps. */
export function streams(user, money) {
  const jitter = fc.oneof(
    { arbitrary: fc.integer({ min: -6, max: 6 }), weight: 8 },
    fc.integer({ min: -60, max: 30 }),
  );
  return fc
    .tuple(
      fc.constantFrom(-70, 0, 1.7e12),
      fc.array(fc.record({ user, jitter, money }), { maxLength: 80, size: 'max' }),
    )
    .map(([origin, events]) =>
      events.map(({ user, jitter, money }, index) => ({
        user,
        ts: origin + 2 * index + jitter,
        money,
      })),
    );
}
