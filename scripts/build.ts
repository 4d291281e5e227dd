// Builds dist/: the kernels with asc, the code with Rolldown, and the declarations with tsc.

import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, globSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'rolldown';
import { reachableFiles } from './declarations.ts';

const STAMPS = 'node_modules/.build-stamps.json';
const stamps: Record<string, string> = existsSync(STAMPS)
  ? JSON.parse(readFileSync(STAMPS, 'utf8'))
  : {};

/** Runs `make` unless `product` exists and was made from these very sources. */
async function whenStale(product: string, sources: string[], make: () => unknown): Promise<void> {
  const hash = createHash('sha256');
  for (const path of globSync([
    ...sources,
    'scripts/{build,declarations}.ts',
    'package-lock.json',
  ]).sort()) {
    hash.update(path).update(readFileSync(path));
  }
  const stamp = hash.digest('hex');
  if (existsSync(product) && stamps[product] === stamp) return;
  await make();
  writeFileSync(STAMPS, JSON.stringify(Object.assign(stamps, { [product]: stamp })));
}

/** How many characters, from "(" on, spell bytes. */
const SPAN = 86;

/**
 * Bytes as text that gzip shrinks as well as it would the bytes, which base64 is far from. A byte is "#", "$"
 * or "%" for its quotient by `SPAN`, and then its remainder. The commonest are listed so at the start, and
 * are from then on just their place in that list.
 */
function asText(bytes: Uint8Array): string {
  const counts = new Array<number>(256).fill(0);
  for (const byte of bytes) counts[byte]++;
  const byCount = [...counts.keys()].sort((a, b) => counts[b] - counts[a]);
  const commonest = byCount.slice(0, SPAN).sort((a, b) => a - b);
  const digit = (value: number): string => String.fromCharCode(40 + value);
  const inFull = (byte: number): string => '#$%'[Math.floor(byte / SPAN)] + digit(byte % SPAN);
  const spell = (byte: number): string =>
    commonest.includes(byte) ? digit(commonest.indexOf(byte)) : inFull(byte);
  return [...commonest.map(inFull), ...Array.from(bytes, spell)].join('');
}

function buildWasm(name: string, flags: string): void {
  const stem = `dist/wasm/${name}`;
  execSync(`asc assembly/${name}.ts --outFile ${stem}.wasm ${flags}`, { stdio: 'inherit' });
  const bytes = readFileSync(`${stem}.wasm`);
  writeFileSync(
    `${stem}.js`,
    `const text = ${JSON.stringify(asText(bytes))};
export function wasmModule() {
  const bytes = new Uint8Array(${SPAN + bytes.length});
  for (let index = 0, at = 0; index < bytes.length; index++) {
    const code = text.charCodeAt(at++);
    bytes[index] = code < 40 ? (code - 35) * ${SPAN} + text.charCodeAt(at++) - 40 : bytes[code - 40];
  }
  return new WebAssembly.Module(bytes.subarray(${SPAN}));
}
`,
  );
  writeFileSync(
    `${stem}.module.js`,
    `import compiled from './${name}.wasm';\nexport const wasmModule = () => compiled;\n`,
  );
}

/** The modules that `millrace` takes its values from by name, which leaves out the web sources. */
function publicModules(): string[] {
  const paths = readFileSync('src/index.ts', 'utf8').matchAll(/^export \{[^}]*\} from '(.+)'/gm);
  return Array.from(paths, ([, path]) => resolve('src', path));
}

/** What `millrace/client` shares with the engine. In a file with the rest, it would bring all the parts. */
function modulesOfClient(): string[] {
  return globSync(['edge/client/*.ts', 'edge/http/http-error.ts']).flatMap((file) => {
    const paths = readFileSync(file, 'utf8').matchAll(
      /^import \{[^}]*\} from '\.\.\/\.\.\/(src\/.+)'/gm,
    );
    return Array.from(paths, ([, path]) => resolve(path));
  });
}

async function buildCode(): Promise<void> {
  for (const path of globSync(['dist/*.js', 'dist/types'])) rmSync(path, { recursive: true });
  execSync('tsc --project tsconfig.types.json', { stdio: 'inherit' });
  const wanted = reachableFiles();
  for (const path of globSync('dist/types/**/*.d.ts')) if (!wanted.has(resolve(path))) rmSync(path);
  const [base, core] = [modulesOfClient(), publicModules()];
  await build({
    input: {
      index: 'src/index.ts',
      // Not exported. In index.js, what they share with parts loaded on demand would be in every job.
      sources: 'src/sources/index.ts',
      testing: 'src/testing/index.ts',
      table: 'src/table/index.ts',
      arrow: 'src/formats/arrow/index.ts',
      node: 'src/node/index.ts',
      browser: 'web/browser/index.ts',
      edge: 'edge/index.ts',
      client: 'edge/client/index.ts',
      connectors: 'src/node/connectors/index.ts',
      kafka: 'src/connectors/kafka/index.ts',
      rabbitmq: 'src/connectors/rabbitmq/index.ts',
      mysql: 'src/connectors/mysql/index.ts',
      cli: 'src/node/cli.ts',
      worker: 'src/node/threads/worker.ts',
    },
    platform: 'neutral',
    transform: { target: 'es2022' },
    external: (id, importer) => importer !== undefined && /^[#@a-z][^\\]*$/.test(id),
    output: {
      dir: 'dist',
      chunkFileNames: '[name]-[hash].js',
      comments: { jsdoc: false },
      // Users' bundlers split along our files, and each further one costs a page a request and a kilobyte.
      codeSplitting: {
        groups: [
          { name: 'base', priority: 1, test: (id) => base.includes(id) },
          { name: 'core', test: (id) => core.includes(id) },
        ],
      },
    },
  });
  writeFileSync('dist/no-connectors.js', 'export const connectors = undefined;\n');
}

// Every job has the kernels, and shrinking them saves a kilobyte at no cost in speed.
for (const [name, flags] of Object.entries({
  kernels: '--shrinkLevel 1 --converge --runPasses reorder-locals',
  scanners: '',
  expressions: '',
})) {
  const sources = ['assembly/**/*.ts', 'src/kernel/abi.ts', 'asconfig.json'];
  await whenStale(`dist/wasm/${name}.js`, sources, () => buildWasm(name, flags));
}
await whenStale(
  'dist/index.js',
  [
    'src/**/*.ts',
    'web/browser/**/*.ts',
    'edge/*.ts',
    'edge/!(example)/*.{ts,json}',
    'tsconfig*.json',
  ],
  buildCode,
);
