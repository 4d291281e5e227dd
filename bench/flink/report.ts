import { cpus } from 'node:os';
import { geometricMean, type Summary } from '../statistics.ts';
import type { Options } from './options.ts';
import type { Work } from './work.ts';

const RIVAL = 'Flink 2.3.0';

/** Rates are millions of events a second. What is Flink's is null if it did not run. */
export interface Figures {
  readonly work: string;
  readonly keys?: number;
  readonly rival: string;
  readonly ours: number;
  readonly theirs: number | null;
  readonly ratio: number | null;
  readonly spreads: [ours: number, theirs: number | null];
}

export function figuresOf(
  { name, keys }: Work,
  eventCount: number,
  ours: Summary,
  theirs?: Summary,
): Figures {
  const rate = ({ median }: Summary): number => eventCount / median / 1000;
  return {
    work: name,
    keys,
    rival: RIVAL,
    ours: rate(ours),
    theirs: theirs ? rate(theirs) : null,
    ratio: theirs ? theirs.median / ours.median : null,
    spreads: [ours.spread, theirs?.spread ?? null],
  };
}

export function printHead({ eventCount, roundCount, parallelism, hasFlink }: Options): void {
  console.log(`${eventCount.toLocaleString('en')} events at parallelism ${parallelism}, on Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}.
Millions of events a second: the median of ${roundCount}, and in brackets the spread.${hasFlink ? ' Rows are checked to be equal.' : ''}

| Job | Keys | Millrace | ${RIVAL} | Ratio |
|---|--:|--:|--:|--:|`);
}

export function printRow({ work, keys, ours, theirs, ratio, spreads }: Figures): void {
  const rates = [ours, theirs].map((rate, side) =>
    rate === null ? '' : `${rate.toFixed(2)} (${Math.round((spreads[side] ?? 0) * 100)}%)`,
  );
  const cells = [work, keys?.toLocaleString('en'), ...rates, ratio && `${ratio.toFixed(2)}x`];
  console.log(`| ${cells.join(' | ')} |`);
}

export function printNexmarkMean(all: readonly Figures[]): void {
  const ratios = all.flatMap(({ work, ratio }) => (/^q\d/.test(work) && ratio ? ratio : []));
  if (ratios.length < 2) return;
  console.log(
    `\nThe geometric mean of ${ratios.length} Nexmark queries is ${geometricMean(ratios).toFixed(2)}x.`,
  );
}
