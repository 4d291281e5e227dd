// Measures a row under Node. In a process of its own, its figures do not depend on what the
// compiler and the heap went through for the rows before it.

import { fork } from 'node:child_process';
import { on } from 'node:events';
import { openDuckDb } from './rivals/duckdb-node.ts';
import { type Figure, measure, type Row, type Settings } from './row.ts';

export async function loadRow(name: string): Promise<Row> {
  return (await import(`./rows/${name}.ts`)).default;
}

export async function* measureHere(name: string, settings: Settings): AsyncGenerator<Figure> {
  yield* measure(await loadRow(name), settings, openDuckDb);
}

export async function* measureApart(name: string, settings: Settings): AsyncGenerator<Figure> {
  const child = fork(import.meta.filename, [name, JSON.stringify(settings)]);
  for await (const [figure] of on(child, 'message', { close: ['close'] })) yield figure;
  if (child.exitCode !== 0) throw new Error(`The row "${name}" failed.`);
}

if (import.meta.main) {
  const [name, settings] = process.argv.slice(2);
  for await (const figure of measureHere(name, JSON.parse(settings))) {
    await new Promise((resolve) => process.send?.(figure, resolve));
  }
}
