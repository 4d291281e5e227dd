// Holds the architecture's rules: imports point one way, only hosts reach the platform, and only
// src/kernel touches WebAssembly.

import { globSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** The folders of src/, lowest first. Each may import from itself and from those before it. */
const LAYERS = [
  'base',
  'kernel',
  'time',
  'batch',
  'sketches',
  'formats',
  'storage',
  'state',
  'functions',
  'windowing',
  'operators',
  'graph',
  'plan',
  'runtime',
  'threads',
  'api',
  'sources',
  'table',
  'index.ts',
  'testing',
  'node',
  'connectors',
];
const HOSTS = ['node', 'connectors'];
/** A connector reaches the engine only as any user does, by importing `millrace`. */
const FOR_CONNECTORS = ['base', 'time', 'connectors'];
/** What package.json resolves differently for each host, and the layer that may import it. */
const HOST_IMPORTS: Record<string, string> = {
  '#wasm/kernels': 'kernel',
  '#wasm/scanners': 'kernel',
  '#wasm/expressions': 'kernel',
  '#connectors': 'index.ts',
};
/** Packages that run on every host, and the folder that may import each. */
const LIBRARIES: Record<string, string> = {
  '@uwdata/flechette': 'src/formats/arrow/',
  'eventsource-parser': 'src/sources/',
};

function importsIn(source: string): string[] {
  const imports = source.matchAll(
    /^(?:(?:import|export)\b[^;']*\bfrom |import )'([^']+)'|\bimport\('([^']+)'\)/gm,
  );
  return Array.from(imports, ([, named, dynamic]) => named ?? dynamic);
}

function portableViolationsIn(path: string, source: string): string[] {
  return importsIn(source)
    .filter((target) => target.startsWith('node:') || target.includes('/src/node/'))
    .map(
      (target) =>
        `${path} imports ${target}, which ${path.startsWith('web/') ? 'a browser' : 'a Worker'} does not have.`,
    );
}

/** What is wrong with one file of src/, web/ or edge/, by its path from the root of the project. */
export function violationsIn(path: string, source: string): string[] {
  if (!path.startsWith('src/')) return portableViolationsIn(path, source);
  const layer = path.split('/')[1];
  if (!LAYERS.includes(layer))
    return [`${path} is in no layer. Add its folder to scripts/check-imports.ts.`];

  const violations = importsIn(source).flatMap((target) => {
    if (target in LIBRARIES && path.startsWith(LIBRARIES[target])) return [];
    if (!target.startsWith('.')) {
      const isAllowed =
        target in HOST_IMPORTS ? layer === HOST_IMPORTS[target] : HOSTS.includes(layer);
      return isAllowed ? [] : `${path} imports ${target}, but the core must run on every host.`;
    }
    const [root, targetLayer] = posix.join(posix.dirname(path), target).split('/');
    // `millrace serve` is the edge's app on Node.
    if (root === 'edge' && path.startsWith('src/node/serve/')) return [];
    const below =
      layer === 'connectors' ? FOR_CONNECTORS : LAYERS.slice(0, LAYERS.indexOf(layer) + 1);
    const isBelow = root === 'src' && below.includes(targetLayer);
    return isBelow ? [] : `${path} imports ${target}, which is not below it.`;
  });
  if (layer !== 'kernel' && /\.wasm\b|\bWebAssembly\./.test(source)) {
    violations.push(`${path} touches WebAssembly, which only src/kernel may do.`);
  }
  return violations;
}

if (import.meta.main) {
  const violations = globSync('{src,web,edge}/**/*.ts').flatMap((path) =>
    violationsIn(path.replaceAll('\\', '/'), readFileSync(path, 'utf8')),
  );
  for (const violation of violations) console.error(violation);
  process.exitCode = violations.length > 0 ? 1 : 0;
}
