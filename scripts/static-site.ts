// Serves a site that has just been built, on the loopback address.

import { once } from 'node:events';
import { globSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { parseArgs } from 'node:util';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.ndjson': 'application/x-ndjson',
};

export interface Site {
  readonly url: string;
  /** The paths that have been asked for. */
  readonly requests: readonly string[];
  close(): void;
}

export interface Serving {
  /** 0 is any that is free. */
  readonly port: number;
  /** It begins and ends with a slash. */
  readonly base: string;
  readonly headers?: Record<string, string>;
}

export async function serveBuilt(
  build: (folder: string) => Promise<void>,
  { port, base, headers }: Serving,
): Promise<Site> {
  const files = await builtFiles(build);
  const requests: string[] = [];
  const server = createServer(({ url = '' }, response) => {
    const path = url.split('?')[0].replace(/\/$/, '/index.html');
    const name = path.startsWith(base) ? path.slice(base.length) : '';
    requests.push(path);
    response.writeHead(files.has(name) ? 200 : 404, {
      'content-type': TYPES[extname(name)] ?? 'text/plain',
      'cache-control': 'no-cache',
      ...headers,
    });
    response.end(files.get(name) ?? 'Not found');
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${base}`,
    requests,
    close: () => server.close().closeAllConnections(),
  };
}

/** On the command line's `--port`, or else the usual one, or if that is taken any other. */
export async function announce(
  name: string,
  usualPort: number,
  serve: (port: number) => Promise<Site>,
): Promise<void> {
  const { port } = parseArgs({ options: { port: { type: 'string' } } }).values;
  const { url } = await serve(Number(port ?? usualPort)).catch((error) => {
    if (port === undefined && error.code === 'EADDRINUSE') return serve(0);
    throw error;
  });
  console.log(`The ${name} is at ${url}\nCtrl-C stops it.`);
}

async function builtFiles(build: (folder: string) => Promise<void>): Promise<Map<string, Buffer>> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-site-'));
  try {
    await build(folder);
    const names = globSync('**/*.*', { cwd: folder });
    return new Map(
      names.map((name) => [name.replaceAll('\\', '/'), readFileSync(join(folder, name))]),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
