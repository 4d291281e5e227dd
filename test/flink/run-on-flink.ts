import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Answer, answerOf, type Row } from './answer.ts';
import type { Scenario } from './scenario.ts';

const HERE = import.meta.dirname;

function run(command: string, args: string[], options: object) {
  const { error, status, stdout, stderr } = spawnSync(command, args, {
    cwd: HERE,
    encoding: 'utf8',
    maxBuffer: Infinity,
    ...options,
  });
  if (error || status !== 0) {
    const message = `${command} failed. Running Flink needs Java 17 or later, and Maven.`;
    throw new Error(`${message}\n${stdout ?? ''}${stderr ?? ''}`, { cause: error });
  }
  return stdout;
}

const byKey = ([a]: Row, [b]: Row) => Number(String(a) > String(b)) - Number(String(a) < String(b));

/** Builds the Maven project, and runs a class or a source file with it. */
export function runJava(main: string, input: string): string {
  // On Windows, mvn is a batch file.
  run('mvn', ['--quiet', '--batch-mode', 'compile'], { shell: process.platform === 'win32' });
  const libraries = readFileSync(join(HERE, 'target', 'classpath.txt'), 'utf8');
  const classPath = [join('target', 'classes'), libraries].join(delimiter);
  // The jobs are too short for the optimizing compiler to pay.
  return run('java', ['-XX:TieredStopAtLevel=1', '-cp', classPath, main], { input });
}

/** They all run on one local cluster. */
export function runOnFlink(scenarios: Scenario[]): Answer[] {
  const lines = runJava(
    'recorder.Recorder',
    scenarios.map((scenario) => JSON.stringify(scenario)).join('\n'),
  );
  return lines
    .trim()
    .split('\n')
    .map((line, i) => {
      const { error, outputs } = JSON.parse(line);
      if (error) return { error };
      // Subtasks race. A stable sort keeps each key's order, and makes recordings repeat.
      if (scenarios[i].parallelism)
        for (const rows of Object.values<Row[]>(outputs)) rows.sort(byKey);
      return answerOf(outputs);
    });
}
