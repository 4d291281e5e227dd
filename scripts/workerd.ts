// Runs a Worker on local workerd, built on the package as a user's would be.

import { globSync } from 'node:fs';
import { join } from 'node:path';
import { build, type StdinOptions } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';

export interface WorkerOptions {
  /** Where the Durable Objects' storage and the bundle go. */
  readonly folder: string;
  /** Each binding's class. */
  readonly objects?: Record<string, string>;
  readonly variables?: Record<string, string>;
  readonly port?: number;
  readonly onLog?: (message: string) => void;
}

export async function bundleWorker(source: StdinOptions, folder: string): Promise<void> {
  await build({
    stdin: source,
    outfile: join(folder, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    external: ['cloudflare:*'],
    loader: { '.wasm': 'copy' },
    assetNames: '[name]',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
  });
}

/** The Worker must have been bundled into the folder. */
export function startWorkerd({
  folder,
  objects = {},
  variables,
  port,
  onLog,
}: WorkerOptions): Miniflare {
  const wasm = globSync('*.wasm', { cwd: folder }).map(
    (name) => ({ type: 'CompiledWasm', path: join(folder, name) }) as const,
  );
  const classes = Object.entries(objects).map(([binding, className]) => [
    binding,
    { className, useSQLite: true },
  ]);
  return new Miniflare({
    ...convertV4MiniflareOptions({
      modulesRoot: folder,
      modules: [{ type: 'ESModule', path: join(folder, 'worker.js') }, ...wasm],
      compatibilityDate: '2026-12-01',
      durableObjects: Object.fromEntries(classes),
      bindings: variables,
      host: '127.0.0.1',
      port,
      cf: false,
      handleStructuredLogs: onLog && (({ message }: { message: string }) => onLog(message)),
    }),
    resourcePersistencePath: join(folder, 'state'),
    telemetry: { enabled: false },
    enableDevRegistry: false,
  });
}
