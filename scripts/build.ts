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

function buildKernels(): void {
  execSync('asc --config asconfig.json', { stdio: 'inherit' });
  const base64 = readFileSync('dist/wasm/kernels.wasm', 'base64');
  writeFileSync(
    'dist/wasm/embedded.js',
    `const base64 = '${base64}';
export function kernelModule() {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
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
  execSync('tsc --project src', { stdio: 'inherit' });
  await build({
    entryPoints: {
      index: 'src/index.ts',
      testing: 'src/testing/index.ts',
      arrow: 'src/formats/arrow/index.ts',
      node: 'src/node/index.ts',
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
    external: ['#wasm', '#connectors', 'node:*', 'esbuild', '@uwdata/flechette'],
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
await whenStale('dist/index.js', ['src/**/*.ts', 'src/tsconfig.json', 'tsconfig.json'], buildCode);
