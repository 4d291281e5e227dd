// A Worker with any number of jobs, so that tests need not each start workerd. The first part of a path says
// which job, with which options, and goes in front of the names of its objects.

import { Hono } from 'hono';
import { edgeJob } from 'millrace/edge';
import { jobs } from './jobs.ts';

const instances = new Map();

function instanceAt(prefix, env) {
  if (!instances.has(prefix)) {
    const [name, options] = JSON.parse(decodeURIComponent(prefix.replace(/../g, '%$&')));
    const { app, JobObject } = edgeJob(jobs[name], { onWarning() {}, ...options });
    instances.set(prefix, { app: new Hono().route(`/${prefix}`, app), JobObject });
  }
  const JOB = {
    idFromName: (name) => env.JOB.idFromName(`${prefix}/${name}`),
    get: (id) => env.JOB.get(id),
  };
  return [instances.get(prefix), { ...env, JOB }];
}

export class JobObject {
  constructor(state, outer) {
    const [instance, env] = instanceAt(state.id.name.split('/')[0], outer);
    this.own = new instance.JobObject(state, env);
  }
}
for (const method of ['fetch', 'alarm', 'webSocketMessage', 'webSocketClose']) {
  JobObject.prototype[method] = function (...parameters) {
    return this.own[method](...parameters);
  };
}

export default {
  fetch(request, outer) {
    const [{ app }, env] = instanceAt(new URL(request.url).pathname.split('/')[1], outer);
    return app.fetch(request, env);
  },
};
