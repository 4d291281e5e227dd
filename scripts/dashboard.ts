// Builds the dashboard and serves it on the loopback address: npm run dashboard [-- --port N]

import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildDashboard } from './dashboard-site.ts';

const USUAL_PORT = 4173;
const POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'";
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.ndjson': 'application/x-ndjson',
};

export interface Site {
  readonly url: string;
  close(): void;
}

/** Port 0 is any that is free. `base` begins and ends with a slash. */
export async function serveDashboard(port = 0, base = '/'): Promise<Site> {
  const files = await builtFiles();
  const server = createServer(({ url = '' }, response) => {
    const [path] = url.split('?');
    const name = path.startsWith(base) ? path.slice(base.length) || 'index.html' : '';
    response.writeHead(files.has(name) ? 200 : 404, {
      'content-type': TYPES[extname(name)] ?? 'text/plain',
      // The page has the same policy in a meta element, but that does not reach its Workers.
      'content-security-policy': POLICY,
      'cache-control': 'no-cache',
    });
    response.end(files.get(name) ?? 'Not found');
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${base}`,
    close: () => server.close().closeAllConnections(),
  };
}

async function builtFiles(): Promise<Map<string, Buffer>> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-dashboard-'));
  try {
    await buildDashboard(folder);
    return new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (import.meta.main) {
  const { port } = parseArgs({ options: { port: { type: 'string' } } }).values;
  const { url } = await serveDashboard(Number(port ?? USUAL_PORT)).catch((error) => {
    if (port === undefined && error.code === 'EADDRINUSE') return serveDashboard();
    throw error;
  });
  console.log(`The dashboard is at ${url}\nCtrl-C stops it.`);
}
