// Turns a learner's TypeScript into a job.

import * as millrace from 'millrace';
import * as table from 'millrace/table';
import { transform } from 'sucrase';

/** How stack traces name the code. */
export const FILE_NAME = 'job.ts';
/** `new Function` puts this many lines before its body. */
export const ADDED_LINES = 2;

export type Build = Parameters<typeof millrace.defineJob>[0];

/** Each call of what it gives runs the module anew, with fresh variables. */
export function compile(code: string): () => Build {
  const script = transform(code, {
    transforms: ['typescript', 'imports'],
    disableESTransforms: true,
  }).code;
  const run = new Function('require', 'exports', `${script}\n//# sourceURL=${FILE_NAME}`);
  return () => {
    const builds = new Map<unknown, Build>();
    const defineJob: typeof millrace.defineJob = (build) => {
      const job = millrace.defineJob(build);
      builds.set(job, build);
      return job;
    };
    const exports: { default?: unknown } = {};
    run((name: string) => moduleNamed(name, defineJob), exports);
    const build = builds.get(exports.default);
    if (build) return build;
    throw new Error('The code must have "export default defineJob((env) => { … })".');
  };
}

function moduleNamed(name: string, defineJob: unknown): object {
  if (name !== 'millrace' && name !== 'millrace/table')
    throw new Error(`Only "millrace" and "millrace/table" can be imported here, not "${name}".`);
  const members = name === 'millrace' ? { ...millrace, defineJob } : { ...table };
  return new Proxy(members, {
    get(_, member) {
      if (member in members || typeof member === 'symbol') return Reflect.get(members, member);
      if (member === '__esModule') return true;
      throw new Error(`"${name}" has no export named "${member}".`);
    },
  });
}

export function moduleExporting(name: string): string | undefined {
  return name in millrace ? 'millrace' : name in table ? 'millrace/table' : undefined;
}
