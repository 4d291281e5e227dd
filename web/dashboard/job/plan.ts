import type { InputOptions, TimestampOptions } from 'millrace';

/** A field's name, after the names of the objects that it is nested in. */
export type Path = readonly string[];

export const STATISTICS = ['sum', 'avg', 'min', 'max'] as const;
export type Statistic = (typeof STATISTICS)[number];
export type Metric = 'count' | Statistic;

/** All that a job is made from, whether to run it or to print it. */
export interface Plan {
  readonly input: InputOptions;
  /** For a document around its records, the field that holds them. */
  readonly unwrap: string | undefined;
  readonly time: Path;
  readonly timestamps: TimestampOptions;
  readonly key: Path | undefined;
  readonly value: Path | undefined;
  /** Whether its numbers are in quotes, as some JSON has them. */
  readonly isValueQuoted: boolean;
  readonly statistics: readonly Statistic[];
  /** A duration, `'month'` or `'year'`. */
  readonly size: string;
  /** For windows that overlap. It divides the size. */
  readonly slide: string | undefined;
  /** How far the watermark lags. Without one, the job runs in batch mode. */
  readonly wait: string | undefined;
  /** Listing late records takes windows out of the kernel, so it is only for a wait that was asked for. */
  readonly listsLate: boolean;
  /** Whether to count the values that are not null, which takes a function and so is slower. */
  readonly countsValues: boolean;
}

export const INPUT = 'events';

/** Averages can only be combined with their sums. */
export function statisticsOf({ statistics }: Plan): Statistic[] {
  return STATISTICS.filter(
    (name) => statistics.includes(name) || (name === 'sum' && statistics.includes('avg')),
  );
}

export function outputsOf({ slide, listsLate }: Plan): string[] {
  return ['windows', ...(slide ? ['steps'] : []), ...(listsLate ? ['late'] : [])];
}

export function valueAt(record: unknown, path: Path): unknown {
  return path.reduce((held, name) => (held as Record<string, unknown> | null)?.[name], record);
}

export function isNested(path: Path): boolean {
  return path.length > 1;
}

export function labelOf(path: Path): string {
  return path.join('.');
}
