import type { Hono } from 'hono';
import { Job } from '../src/api/job.ts';
import { checkCount, checkInstance, checkOptions } from '../src/base/checks.ts';
import { describe, MillraceError } from '../src/base/errors.ts';
import { warnerFor } from '../src/runtime/host.ts';
import { checkStartOptions } from '../src/runtime/local-job.ts';
import type { StartOptions } from '../src/runtime/running-job.ts';
import { createApp } from './http/app.ts';
import { objectBackend } from './objects/backend.ts';
import { type JobObjectClass, jobObjectFor } from './objects/job-object.ts';
import {
  DEFAULT_BODY_BYTES,
  type PublicOptions,
  publicSettingsOf,
  type Settings,
} from './settings.ts';

export type { JobObjectClass, PublicOptions };

const START_OPTIONS = [
  'onError',
  'onWarning',
  'parameters',
  'batchSize',
  'checkpointInterval',
  'memoryBudget',
  'allowNonRestoredState',
  'outputRetention',
  'idRetention',
  'commit',
] as const;

const MOST_SHARDS = 64;
const MEBIBYTE = 2 ** 20;

export interface EdgeOptions extends Pick<StartOptions, (typeof START_OPTIONS)[number]> {
  /** How many Durable Objects share the keys. Once there is state, it changes only through a savepoint. */
  readonly shards?: number;
  /** How many of those take input. The default is 1, which keeps sends in order. */
  readonly sources?: number;
  /** Opens chosen ports to callers without the token. */
  readonly public?: PublicOptions;
  /** The default is 4 MiB. */
  readonly maxBodyBytes?: number;
  /** For `PUT /savepoint`. The default is 16 MiB, because it is in memory several times over. */
  readonly maxSavepointBytes?: number;
  /** The name of the Durable Object binding. The default is `JOB`. */
  readonly binding?: string;
}

export interface EdgeJob {
  /** The job's routes. Export it as the Worker, or mount it in your own app. */
  readonly app: Hono;
  readonly JobObject: JobObjectClass;
}

/**
 * Makes a job a service on Cloudflare Workers, with its state in Durable Objects.
 *
 * @example
 * const { app, JobObject } = edgeJob(job);
 * export { JobObject };
 * export default app;
 */
export function edgeJob(job: Job, options: EdgeOptions = {}): EdgeJob {
  checkInstance('edgeJob()', job, Job, 'what defineJob() gives');
  checkOptions('edgeJob()', options, [
    'shards',
    'sources',
    'public',
    'maxBodyBytes',
    'maxSavepointBytes',
    'binding',
    ...START_OPTIONS,
  ]);
  const {
    shards = 1,
    sources = 1,
    public: open,
    maxBodyBytes = DEFAULT_BODY_BYTES,
    maxSavepointBytes = 16 * MEBIBYTE,
    binding = 'JOB',
    ...start
  } = options;
  checkCount('The option shards', shards, 1, MOST_SHARDS);
  checkCount('The option sources', sources, 1, shards);
  checkCount('The option maxBodyBytes', maxBodyBytes, 1, 100 * MEBIBYTE);
  checkCount('The option maxSavepointBytes', maxSavepointBytes, 1, 100 * MEBIBYTE);
  if (typeof binding !== 'string')
    throw new MillraceError(`The option binding must be a name, not ${describe(binding)}.`);
  checkStartOptions('edgeJob()', start);
  const settings: Settings = {
    spread: { shards, sources },
    start: {
      ...start,
      // Each checkpoint writes rows. This is rare enough, and comes before an idle object hibernates.
      checkpointInterval: start.checkpointInterval ?? '5s',
      // An isolate has 128 MB for code, bodies, rows and garbage too, and may hold several objects.
      memoryBudget: start.memoryBudget ?? (shards === 1 ? 32 : 16) * MEBIBYTE,
    },
    public: publicSettingsOf(open),
    maxBodyBytes,
    maxSavepointBytes,
    trustsLoopback: false,
    warn: warnerFor(start),
  };
  return {
    app: createApp(settings, ({ env }) => objectBackend(env, binding)),
    JobObject: jobObjectFor(job, settings, binding),
  };
}
