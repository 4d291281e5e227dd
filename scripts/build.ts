// Builds dist/: the kernels with asc, the code with esbuild, and the declarations with tsc.

import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, globSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const STAMPS = 'node_modules/.build-stamps.json';
const stamps: Record<string, string> = existsSync(STAMPS)
  ? JSON.parse(readFileSync(STAMPS, 'utf8'))
  : {};

/** Runs `make` unless `product` exists and was made from these very sources. */
async function whenStale(product: string, sources: string[], make: () => unknown): Promise<void> {
  const hash = createHash('sha256');
  for (const path of globSync([...sources, 'scripts/build.ts', 'package-lock.json']).sort()) {
    hash.update(path).update(readFileSync(path));
  }
  const stamp = hash.digest('hex');
  if (existsSync(product) && stamps[product] === stamp) return;
  await make();
  writeFileSync(STAMPS, JSON.stringify(Object.assign(stamps, { [product]: stamp })));
}

/**
 * Bytes as text that gzip shrinks as well as it would the bytes, which base64 is far from. A byte's
 * remainder by 80 is one character from "(" on, after "#", "$" or "%" if its quotient is 1, 2 or 3.
 */
function asText(bytes: Uint8Array): string {
  const spell = (byte: number): string =>
    ['', '#', '$', '%'][Math.floor(byte / 80)] + String.fromCharCode(40 + (byte % 80));
  return Array.from(bytes, spell).join('');
}

function buildKernels(): void {
  execSync('asc --config asconfig.json', { stdio: 'inherit' });
  const bytes = readFileSync('dist/wasm/kernels.wasm');
  writeFileSync(
    'dist/wasm/embedded.js',
    `const text = ${JSON.stringify(asText(bytes))};
export function kernelModule() {
  const bytes = new Uint8Array(${bytes.length});
  for (let index = 0, at = 0; index < bytes.length; index++) {
    const code = text.charCodeAt(at++);
    bytes[index] = (code < 40 ? (code - 34) * 80 + text.charCodeAt(at++) : code) - 40;
  }
  return new WebAssembly.Module(bytes);
}
`,
  );
  writeFileSync(
    'dist/wasm/module.js',
    "import kernels from './kernels.wasm';\nexport const kernelModule = () => kernels;\n",
  );
}

async function buildCode(): Promise<void> {
  for (const path of globSync(['dist/*.js', 'dist/types'])) rmSync(path, { recursive: true });
  execSync('tsc --project tsconfig.types.json', { stdio: 'inherit' });
  await build({
    entryPoints: {
      index: 'src/index.ts',
      testing: 'src/testing/index.ts',
      arrow: 'src/formats/arrow/index.ts',
      node: 'src/node/index.ts',
      browser: 'web/browser/index.ts',
      connectors: 'src/node/connectors/index.ts',
      cli: 'src/node/cli.ts',
      worker: 'src/node/threads/worker.ts',
    },
    outdir: 'dist',
    bundle: true,
    // The CLI and the library share one copy of the engine, so a job is the same class to both.
    splitting: true,
    chunkNames: 'engine-[hash]',
    format: 'esm',
    platform: 'neutral',
    target: 'es2022',
    external: [
      '#wasm',
      '#connectors',
      'node:*',
      'esbuild',
      '@uwdata/flechette',
      'eventsource-parser',
      'idb',
    ],
  });
  // No chunk has side effects, and users' bundlers warn of imports that are only there for those.
  for (const path of globSync('dist/*.js')) {
    writeFileSync(
      path,
      readFileSync(path, 'utf8').replace(/^import "\.\/engine-\w+\.js";\n/gm, ''),
    );
  }
  writeFileSync('dist/no-connectors.js', 'export const connectors = undefined;\n');
}

await whenStale(
  'dist/wasm/embedded.js',
  ['assembly/**/*.ts', 'src/kernel/abi.ts', 'asconfig.json'],
  buildKernels,
);
await whenStale(
  'dist/index.js',
  ['src/**/*.ts', 'web/browser/**/*.ts', 'tsconfig*.json'],
  buildCode,
);
