import { counted } from '../base/errors.ts';
import { formatMs, roundUpMs } from '../time/duration.ts';
import type { Stage } from './stage.ts';

/** Warns again only when the advice changes, and rounding keeps that rare. */
export function warnOfLateRecords(
  stages: readonly Stage[],
  job: { warn(topic: string, message: string): void },
): void {
  let [count, shortfallMs] = [0, 0];
  for (const { operator } of stages) {
    count += operator.late?.count ?? 0;
    shortfallMs = Math.max(shortfallMs, operator.late?.shortfallMs ?? 0);
  }
  if (shortfallMs === 0) return;
  const { name, timeSources } = stages[0].step;
  const remedy = remedyFor(
    shortfallMs,
    timeSources.map(({ step }) => step.node.watermarks?.boundMs),
  );
  job.warn(
    `${name} ${remedy}`,
    `${name} dropped ${counted(count, 'late record')}. ${remedy} On input that ends, batch mode ` +
      '(--mode batch) loses none.',
  );
}

function remedyFor(shortfallMs: number, bounds: readonly (number | undefined)[]): string {
  if (shortfallMs === Infinity) return 'The watermark was already Infinity.';
  if (bounds.includes(undefined)) {
    return `Watermarks ${formatMs(roundUpMs(shortfallMs))} further behind would have kept every one.`;
  }
  const bound = formatMs(roundUpMs(Math.max(...(bounds as number[])) + shortfallMs));
  return `A bound of ${bound} would have kept every one: forBoundedOutOfOrderness('${bound}').`;
}
