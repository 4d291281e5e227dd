// Runs the rows in rows/ and prints their figures. docs/performance.md explains the method.

import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { loadRow, measureApart, measureHere } from './in-node.ts';
import { type Options, parseOptions, USAGE } from './options.ts';
import type { Figure } from './row.ts';
import { grouped, RATES_HEAD, READINGS_HEAD, rateLine, readingLine } from './tables.ts';

async function* figuresOf({ names, settings, hasChromium }: Options): AsyncGenerator<Figure> {
  // A row that is run alone stays in this process, where a profiler can see it.
  const measure = names.length === 1 ? measureHere : measureApart;
  for (const name of names) yield* measure(name, settings);
  if (!hasChromium) return;
  for (const name of names) {
    if (!(await loadRow(name)).isAlsoInChromium) continue;
    const { measureInChromium } = await import('./in-chromium.ts');
    yield* await measureInChromium(name, settings);
  }
}

function optionsOrExit(): Options {
  try {
    return parseOptions(process.argv.slice(2));
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    process.exit(2);
  }
}

const options = optionsOrExit();
const machine = `${cpus().length} x ${cpus()[0].model}`;
console.log(
  `${grouped(options.settings.events)} events on Node ${process.versions.node}, ${machine}.`,
);

const rates: Figure[] = [];
const readings: Figure[] = [];
for await (const figure of figuresOf(options)) {
  (figure.unit ? readings : rates).push(figure);
  if (!figure.unit) {
    if (rates.length === 1) console.log(RATES_HEAD);
    console.log(rateLine(figure));
  }
  // Written as it grows, so that a row that fails does not lose those before it.
  if (options.jsonPath) {
    writeFileSync(options.jsonPath, `${JSON.stringify([...rates, ...readings], null, 2)}\n`);
  }
}
if (readings.length > 0) console.log(['', READINGS_HEAD, ...readings.map(readingLine)].join('\n'));
