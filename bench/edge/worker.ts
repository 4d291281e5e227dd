// The job of examples/spend on one object and on four, beside an object that only stores each body.

import { Hono } from 'hono';
import { edgeJob, type JobObjectClass } from 'millrace/edge';
import type { ObjectNamespace, ObjectState } from '../../edge/objects/platform.ts';
import job from '../../examples/spend/job.ts';

/** What all the objects have done that is paid for. They share one isolate here. */
const usage = { rowsWritten: 0, calls: 0 };

/** Has an object's rows written, as SQLite counts them, and its calls go into `usage`. */
function metered(Own: JobObjectClass): JobObjectClass {
  return class extends Own {
    constructor(state: object, env: unknown) {
      const { storage } = state as ObjectState;
      const { sql } = storage;
      const [exec, setAlarm] = [sql.exec.bind(sql), storage.setAlarm.bind(storage)];
      sql.exec = (...parameters) => {
        const cursor = exec(...parameters);
        usage.rowsWritten += Object(cursor).rowsWritten;
        return cursor;
      };
      storage.setAlarm = (time) => {
        usage.rowsWritten++;
        return setAlarm(time);
      };
      super(state, env);
    }

    override fetch(request: Request): Promise<Response> {
      usage.calls++;
      return super.fetch(request);
    }

    override alarm(): Promise<void> {
      usage.calls++;
      return super.alarm();
    }
  };
}

class BareObject {
  readonly #sql: ObjectState['storage']['sql'];

  constructor(state: object) {
    this.#sql = (state as ObjectState).storage.sql;
    this.#sql.exec('CREATE TABLE IF NOT EXISTS bodies (id INTEGER PRIMARY KEY, body BLOB)');
  }

  async fetch(request: Request): Promise<Response> {
    this.#sql.exec('INSERT INTO bodies (body) VALUES (?)', await request.arrayBuffer());
    return new Response(null, { status: 204 });
  }
}

const one = edgeJob(job, { binding: 'ONE' });
const four = edgeJob(job, { binding: 'FOUR', shards: 4 });

export const Bare = metered(BareObject as unknown as JobObjectClass);
export const One = metered(one.JobObject);
export const Four = metered(four.JobObject);

export default new Hono<{ Bindings: { BARE: ObjectNamespace } }>()
  .route('/one', one.app)
  .route('/four', four.app)
  .get('/usage', (context) => context.json(usage))
  .post('/bare/*', async ({ env: { BARE }, req }) =>
    BARE.get(BARE.idFromName('bare')).fetch('https://bare', {
      method: 'POST',
      body: await req.arrayBuffer(),
    }),
  );
