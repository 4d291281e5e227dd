// Runs the same jobs on Millrace and on Apache Flink. docs/performance.md explains the method.

import { writeFileSync } from 'node:fs';
import { Flink } from './on-flink.ts';
import { millraceRunner } from './on-millrace.ts';
import { type Options, parseOptions } from './options.ts';
import { race } from './race.ts';
import { type Figures, figuresOf, printHead, printNexmarkMean, printRow } from './report.ts';
import type { Slice } from './work.ts';

async function compare(options: Options, flink?: Flink): Promise<void> {
  const { works, eventCount, roundCount, parallelism, jsonFile } = options;
  const all: Figures[] = [];
  let slices: Slice[] = [];
  printHead(options);
  for (const [index, work] of works.entries()) {
    if (work.events !== works[index - 1]?.events) {
      slices = work.events(eventCount);
      await flink?.load(slices);
    }
    const runners = [millraceRunner(work, slices, parallelism)];
    if (flink) runners.push(flink.runner(work));
    const [ours, theirs] = await race(work.name, runners, roundCount);
    all.push(figuresOf(work, eventCount, ours, theirs));
    printRow(all[index]);
  }
  printNexmarkMean(all);
  if (jsonFile) writeFileSync(jsonFile, `${JSON.stringify(all, null, 2)}\n`);
}

let flink: Flink | undefined;
try {
  const options = parseOptions(process.argv.slice(2));
  if (options.hasFlink) flink = new Flink(options.parallelism, options.eventCount);
  await compare(options, flink);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
} finally {
  flink?.close();
}
