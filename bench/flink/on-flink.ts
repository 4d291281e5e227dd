// One JVM with a Flink cluster in it, which idles between the commands of java/bench/Main.java.

import { type ChildProcessByStdio, spawn, spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import type { Runner } from './race.ts';
import type { Slice, Work } from './work.ts';

const HERE = import.meta.dirname;

function run(command: string, args: string[]): void {
  const { error, status, stdout, stderr } = spawnSync(command, args, {
    cwd: HERE,
    encoding: 'utf8',
    // On Windows, mvn is a batch file.
    shell: process.platform === 'win32',
  });
  if (error || status !== 0) {
    throw new Error(
      `${command} ${error ? 'could not be started' : 'failed'}. Running Flink needs Java 17 or later, and Maven. ` +
        `To go without it, pass --only millrace.\n${stdout ?? ''}${stderr ?? ''}`.trimEnd(),
    );
  }
}

/** A throughput collector, and a heap that is roomy and touched before any round. */
function jvmOptions(eventCount: number): string[] {
  const heapMb = 2048 + 2 * Math.ceil(eventCount / 2000);
  return [
    '-XX:+UseParallelGC',
    '-XX:+AlwaysPreTouch',
    `-Xms${heapMb}m`,
    `-Xmx${heapMb}m`,
    `-Xmn${heapMb / 2}m`,
  ];
}

export class Flink {
  readonly #jvm: ChildProcessByStdio<Writable, Readable, null>;
  readonly #replies: AsyncIterator<string>;

  constructor(parallelism: number, eventCount: number) {
    run('java', ['-version']);
    run('mvn', ['--quiet', '--batch-mode', 'compile']);
    const libraries = readFileSync(join(HERE, 'target', 'classpath.txt'), 'utf8');
    const classPath = [join('target', 'classes'), libraries].join(delimiter);
    const args = [...jvmOptions(eventCount), '-cp', classPath, 'bench.Main', `${parallelism}`];
    this.#jvm = spawn('java', args, { cwd: HERE, stdio: ['pipe', 'pipe', 'inherit'] });
    // A JVM that has died is reported when its reply does not come.
    this.#jvm.stdin.on('error', () => {});
    this.#replies = createInterface(this.#jvm.stdout)[Symbol.asyncIterator]();
  }

  /** Puts these events in the JVM's memory, in place of the last. */
  async load(slices: readonly Slice[]): Promise<void> {
    const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
    try {
      const file = join(folder, 'events.csv');
      for (const { input, records } of slices) {
        appendFileSync(
          file,
          records.map((record) => `${input},${Object.values(record)}\n`).join(''),
        );
      }
      await this.#ask('load', file);
    } finally {
      rmSync(folder, { recursive: true });
    }
  }

  runner({ name, keys = 0 }: Work): Runner {
    return async (isThorough) => {
      const [ms, rows, checksum] = await this.#ask('run', name, keys, isThorough);
      return { ms, rows, checksum };
    };
  }

  close(): void {
    this.#jvm.stdin.end();
  }

  async #ask(...words: unknown[]): Promise<number[]> {
    this.#jvm.stdin.write(`${words.join('\t')}\n`);
    for (;;) {
      const { done, value } = await this.#replies.next();
      if (done) throw new Error(`Flink stopped during "${words.join(' ')}". Its error is above.`);
      if (value.startsWith('done')) return value.split('\t').slice(1).map(Number);
      // The JVM writes its own warnings to standard output.
      console.error(value);
    }
  }
}
