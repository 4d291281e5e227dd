// A recording is a line of JSON: a scenario, and what Flink gave for it.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Answer } from './answer.ts';
import type { Scenario } from './scenario.ts';

const FOLDER = join(import.meta.dirname, 'recordings');
const EXTENSION = '.ndjson';

export interface Recording {
  /** The file that it is kept in. */
  family: string;
  scenario: Scenario;
  flink: Answer;
}

export function readRecordings(): Recording[] {
  return readdirSync(FOLDER)
    .filter((name) => name.endsWith(EXTENSION))
    .flatMap((name) =>
      readFileSync(join(FOLDER, name), 'utf8')
        .trim()
        .split('\n')
        .map((line) => {
          const [scenario, flink] = JSON.parse(line);
          return { family: basename(name, EXTENSION), scenario, flink };
        }),
    );
}

export function replaceRecordings(recordings: Recording[]) {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER);
  for (const [family, members] of Map.groupBy(recordings, ({ family }) => family)) {
    const lines = members.map(({ scenario, flink }) => `${JSON.stringify([scenario, flink])}\n`);
    writeFileSync(join(FOLDER, family + EXTENSION), lines.join(''));
  }
}
