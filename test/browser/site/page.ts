// What the tests that drive whole pages can reach from `evaluate`.

import * as m from 'millrace';
import * as b from 'millrace/browser';
import { jobs } from '../../conformance/jobs.ts';
import { batchOf } from './orders.ts';

const warnings = [];
const heard = [];

/** Starts or joins the stored job "orders", in this page or in a Worker, and gathers its rows. */
async function join(where = 'page', options = {}, name = 'spend') {
  const storage = b.indexedDbStorage('orders');
  const onWarning = (text) => warnings.push(text);
  if (where === 'page') {
    window.running = await m.startJob(jobs[name], { storage, onWarning, ...options });
  } else {
    const worker = new Worker('/worker.js', { type: 'module' });
    worker.postMessage({ name, options });
    window.running = await b.connectWorker(worker);
  }
  running.subscribe('out', (rows) => heard.push(...rows));
}

/** Sends batches in turn, and counts those that are acknowledged. */
async function feed(from, to, haveIds = false) {
  for (let at = from; at < to; at++) {
    await running.send('in', batchOf(at), haveIds ? { id: `batch ${at}` } : {});
    window.fed = at + 1;
  }
}

async function allRows() {
  await running.finish();
  return (await running.read('out')).rows;
}

document.addEventListener('resume', () => Object.assign(window, { wasThawed: true }));
Object.assign(window, { m, b, jobs, warnings, heard, batchOf, join, feed, allRows });
