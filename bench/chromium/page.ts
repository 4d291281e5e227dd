// The side of the benchmark that runs in the browser.

import type * as DuckDb from '@duckdb/duckdb-wasm/blocking';
import type { OpenDuckDb } from '../rivals/duckdb.ts';
import { type Figure, measure, type Row, type Settings } from '../row.ts';

type BrowserBuild = typeof DuckDb & { BROWSER_RUNTIME: DuckDb.DuckDBRuntime };

const openDuckDb: OpenDuckDb = async () => {
  const urlOf = (file: string): string => new URL(`/duckdb/${file}`, location.href).href;
  const duckdb: BrowserBuild = await import(urlOf('duckdb.js'));
  const bundle = (name: string): { mainModule: string; mainWorker: string } => ({
    mainModule: urlOf(`${name}.wasm`),
    mainWorker: '',
  });
  const database = await duckdb.createDuckDB(
    { mvp: bundle('mvp'), eh: bundle('eh') },
    new duckdb.VoidLogger(),
    duckdb.BROWSER_RUNTIME,
  );
  await database.instantiate();
  return database;
};

export async function figuresOf(row: Row, settings: Settings): Promise<Figure[]> {
  if (!globalThis.gc) throw new Error('Chromium was started without --js-flags=--expose-gc.');
  const figures: Figure[] = [];
  for await (const figure of measure(row, settings, openDuckDb)) figures.push(figure);
  return figures;
}
