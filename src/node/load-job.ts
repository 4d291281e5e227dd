// Loads a TypeScript job with no build step. esbuild bundles the job's own files into one module,
// and leaves packages where they are, for Node to load from the job's folder.

import { readFile, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, extname, isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type BuildFailure, build, type Loader, type Plugin, transform } from 'esbuild';
import { Job } from '../api/job.ts';
import { MillraceError } from '../base/errors.ts';
import { fileError } from './failure.ts';
import { importBundle } from './import-bundle.ts';

/** The job must build on the very copy of Millrace that will run it. */
const OWN_ENTRIES = new Map([
  ['millrace', new URL('./index.js', import.meta.url).href],
  ['millrace/arrow', new URL('./arrow.js', import.meta.url).href],
  ['millrace/client', new URL('./client.js', import.meta.url).href],
  ['millrace/connectors/kafka', new URL('./kafka.js', import.meta.url).href],
  ['millrace/connectors/mysql', new URL('./mysql.js', import.meta.url).href],
  ['millrace/connectors/rabbitmq', new URL('./rabbitmq.js', import.meta.url).href],
  ['millrace/edge', new URL('./edge.js', import.meta.url).href],
  ['millrace/node', new URL('./node.js', import.meta.url).href],
  ['millrace/table', new URL('./table.js', import.meta.url).href],
  ['millrace/testing', new URL('./testing.js', import.meta.url).href],
]);
const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

export interface LoadedJob {
  /** Absent if the module exports none, as a script does not. */
  readonly job: Job | undefined;
  /** The module's text, for other threads to import. */
  readonly bundle: Uint8Array;
}

export async function loadJob(path: string): Promise<LoadedJob> {
  await stat(path).catch((error) => Promise.reject(fileError('read', path, error)));
  if (!SOURCE_FILE.test(path)) {
    throw new MillraceError(
      `${path} is not a TypeScript or JavaScript file. The job comes first: millrace run JOB.ts FILE`,
    );
  }
  const bundle = await bundleOf(resolve(path));
  const exported = await importBundle(bundle).catch(nameMissingExport);
  return { job: exported.default instanceof Job ? exported.default : undefined, bundle };
}

async function bundleOf(path: string): Promise<Uint8Array> {
  const { outputFiles } = await build({
    entryPoints: [path],
    // The source map's paths lead from here, which is as deep as where `importBundle` puts it.
    outfile: join(tmpdir(), 'millrace-', 'job.mjs'),
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: `node${process.versions.node}`,
    conditions: [],
    sourcemap: 'inline',
    logLevel: 'silent',
    banner: { js: requireShim(path) },
    plugins: [leavePackagesInPlace, keepImportMeta],
  }).catch(explainBuildFailure);
  return outputFiles[0].contents;
}

function nameMissingExport(error: unknown): never {
  const message = error instanceof SyntaxError ? error.message : '';
  const entry = [...OWN_ENTRIES].find(([, url]) => message.includes(url));
  const missing = /named ('.*')/.exec(message);
  throw entry && missing
    ? new MillraceError(
        `The job imports ${missing[1]}, which ${entry[0]} does not export. Check the name.`,
      )
    : error;
}

function requireShim(path: string): string {
  return `const require = (await import('node:module')).createRequire(${JSON.stringify(path)});`;
}

const leavePackagesInPlace: Plugin = {
  name: 'leave-packages-in-place',
  setup(bundler) {
    bundler.onResolve(
      { filter: /^[^.]/ },
      async ({ path, kind, resolveDir, importer, pluginData }) => {
        if (pluginData || isAbsolute(path) || kind === 'require-call') return undefined;
        const ownEntry = OWN_ENTRIES.get(path);
        if (ownEntry) return { path: ownEntry, external: true };
        const found = await bundler.resolve(path, { kind, resolveDir, importer, pluginData: true });
        const isPackage = found.path.includes('node_modules') && /\.[cm]?js$/.test(found.path);
        return isPackage ? { path: pathToFileURL(found.path).href, external: true } : undefined;
      },
    );
  },
};

/** Without this, every file's `import.meta` would describe the bundle. */
const keepImportMeta: Plugin = {
  name: 'keep-import-meta',
  setup(bundler) {
    bundler.onLoad({ filter: SOURCE_FILE }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      if (!source.includes('import.meta')) return undefined;
      const define = {
        'import.meta.url': JSON.stringify(pathToFileURL(path).href),
        'import.meta.filename': JSON.stringify(path),
        'import.meta.dirname': JSON.stringify(dirname(path)),
      };
      const loader = extname(path).replace(/^\.[cm]?/, '') as Loader;
      try {
        const { code } = await transform(source, {
          loader,
          define,
          sourcefile: path,
          sourcemap: 'inline',
        });
        return { contents: code, loader: 'js' };
      } catch (failure) {
        return { errors: (failure as BuildFailure).errors };
      }
    });
  },
};

function explainBuildFailure(failure: BuildFailure): never {
  const [error] = failure.errors ?? [];
  if (!error) throw failure;
  const place = error.location ? `${error.location.file}, line ${error.location.line}` : 'the job';
  const remedy = error.text.startsWith('Could not resolve')
    ? ' Check the path, or install the package.'
    : '';
  throw new MillraceError(`Cannot load ${place}: ${error.text}.${remedy}`);
}
