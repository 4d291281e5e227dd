import { Hono } from 'hono';
import { defineJob, type RunningJob } from 'millrace';
import { connect } from 'millrace/client';
import { edgeJob } from 'millrace/edge';

const job = defineJob((env) => env.input('in').output('out'));

export const { app, JobObject } = edgeJob(job, { shards: 4, public: { inputs: ['in'] } });
export const own = new Hono<{ Bindings: { SECRET: string } }>().route('/job', app);
export const running: RunningJob = connect('https://example.com/job', { token: 'secret' });

// @ts-expect-error: its storage is the Durable Object's
edgeJob(job, { storage: undefined });
// @ts-expect-error: savepoints can never be public
edgeJob(job, { public: { savepoint: true } });
