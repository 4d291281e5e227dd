// Serves a row, and DuckDB-Wasm from node_modules, on the loopback address.

import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import { extname } from 'node:path';
import { bundle } from '../bundle.ts';

const TYPES: Record<string, string> = { '.js': 'text/javascript', '.wasm': 'application/wasm' };

const script = (contents: string): Promise<string> => bundle(contents, { platform: 'browser' });
const wasm = (name: string): Promise<Buffer> =>
  readFile(new URL(import.meta.resolve(`@duckdb/duckdb-wasm/dist/duckdb-${name}.wasm`)));

/** The default export of /row.js takes the settings, and gives the figures. */
export async function serveRow(name: string): Promise<Server> {
  const files: Record<string, string | Buffer> = {
    '/': '<!doctype html><title>Benchmark</title>',
    '/row.js': await script(`
      import { figuresOf } from './chromium/page.ts';
      import row from './rows/${name}.ts';
      export default (settings) => figuresOf(row, settings);`),
    // The package's exports do not reach this build.
    '/duckdb/duckdb.js': await script(
      "export * from '../node_modules/@duckdb/duckdb-wasm/dist/duckdb-browser-blocking.mjs';",
    ),
    '/duckdb/eh.wasm': await wasm('eh'),
    '/duckdb/mvp.wasm': await wasm('mvp'),
  };
  const server = createServer(({ url = '/' }, response) => {
    response.writeHead(url in files ? 200 : 404, {
      'content-type': TYPES[extname(url)] ?? 'text/html',
      // An isolated page has a finer clock.
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'require-corp',
    });
    response.end(files[url]);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}
