// A field read as times by the engine, and what those say of the whole file.

import { defineJob, startJob, type TimestampOptions, WatermarkStrategy } from 'millrace';
import { labelOf } from '../job/plan.ts';
import type { Field } from './fields.ts';
import { timeStylesOf } from './time-styles.ts';

export interface Timing {
  readonly options: TimestampOptions;
  /** In the file's order, for the values that could be read. */
  readonly times: readonly number[];
  /** Why the first of the others could not. */
  readonly error: string | undefined;
}

/** The styles that read the most values. More than one means that the field is ambiguous. */
export async function timingsOf(field: Field, stated: TimestampOptions): Promise<Timing[]> {
  const guesses = stated.format || stated.unit ? [] : timeStylesOf(field);
  const timings: Timing[] = [];
  for (const guess of guesses.length > 0 ? guesses : [{}]) {
    const timing = await readTimes(field, { ...guess, ...stated });
    const isNew = timings.every(({ times }) => times.join() !== timing.times.join());
    if (isNew) timings.push(timing);
  }
  const most = Math.max(...timings.map(({ times }) => times.length));
  return timings.filter(({ times }) => times.length === most);
}

export async function readTimes(
  { path, values }: Field,
  options: TimestampOptions,
): Promise<Timing> {
  const name = labelOf(path);
  const job = defineJob((env) => {
    env
      .input('values')
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.noWatermarks().withTimestampAssigner(name, options),
      )
      .process((_, ctx, out) => out.collect(ctx.timestamp()))
      .output('times');
  });
  const running = await startJob(job, { onWarning: () => {}, outputRetention: values.length + 1 });
  await running.send(
    'values',
    values.map((value) => ({ [name]: value })),
  );
  await running.finish();
  const { rows: times } = await running.read<number>('times');
  const { rows: dead } = await running.read('$dead', { limit: 1 });
  return { options, times, error: dead[0]?.error };
}

/** How far any time is behind the latest before it. */
export function disorderMsOf(times: readonly number[]): number {
  let [latest, disorder] = [-Infinity, 0];
  for (const time of times) {
    latest = Math.max(latest, time);
    disorder = Math.max(disorder, latest - time);
  }
  return disorder;
}

/** A guess at the whole file's span, of which `times` are the first `share` and `last` the end. */
export function spanMsOf(times: readonly number[], share: number, last: readonly number[]): number {
  const quantile = (some: readonly number[], at: number): number =>
    some.toSorted((a, b) => a - b)[Math.round(at * (some.length - 1))];
  // Quantiles, so that one stray date counts for nothing.
  const spread = quantile(times, 0.99) - quantile(times, 0.01);
  if (last.length > 0) return spread + Math.abs(quantile(last, 0.5) - quantile(times, 0.5));
  const half = times.length >> 1;
  const drift = Math.abs(quantile(times.slice(half), 0.5) - quantile(times.slice(0, half), 0.5));
  // In a shuffled file the halves differ only by chance, and the sample already spans it all.
  const isMovingOn = drift > (4 * spread) / Math.sqrt(times.length);
  return spread + (isMovingOn ? 2 * drift * (1 / share - 1) : 0);
}
