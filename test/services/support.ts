import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import * as m from 'millrace';
import { expect, onTestFinished } from 'vitest';
import { ROOT } from '../support/folders.ts';
import { glassStorage } from '../support/storage.ts';
import { PASSWORD } from './servers/daemon.ts';

let names = 0;
export const freshName = (stem) => `${stem}_${++names}`;
export const numbers = (count, from = 0) =>
  Array.from({ length: count }, (_, at) => `${from + at}`);
export const json = new m.JsonDeserializationSchema();
export const untimed = m.WatermarkStrategy.noWatermarks();

/** On the real clock. `rows` and `dead` fill as it runs. */
export async function start(build, options = {}) {
  const warnings = [];
  const job = m.defineJob((env) => build(env));
  const running = await m.startJob(job, { onWarning: (text) => warnings.push(text), ...options });
  onTestFinished(() => running.close().catch(() => {}));
  const read = async (output) => (await running.read(output)).rows;
  return Object.assign(running, { warnings, rows: () => read('out'), dead: () => read('$dead') });
}

/** All the rows of a job whose sources end. */
export async function collect(build, options = {}) {
  const running = await start((env) => build(env).output('out'), {
    outputRetention: 1e6,
    ...options,
  });
  await running.finish();
  return { rows: await running.rows(), dead: await running.dead() };
}

/** A job that would restart for ever must still be refused at once, and without its secrets. */
export async function refusalOf(build) {
  const error = await start((env) => {
    env.enableCheckpointing(100);
    build(env);
  }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(m.SuppressRestartsException);
  expect(inspect(error, { depth: 9 })).not.toContain(PASSWORD.slice(0, 8));
  return error.message;
}

export async function expectNoSecret(running) {
  const said = JSON.stringify([await running.status(), running.warnings]);
  expect(said + Buffer.from(await running.savepoint()).toString('latin1')).not.toContain(PASSWORD);
}

/** Fails the job just when its next checkpoint is stored. Gives a function for copies of what is then left. */
export function cutPower(storage) {
  const remains = [];
  storage.beforeCommit = (changes) => {
    remains.push([...new Map([...storage.values, ...changes])].filter(([, value]) => value));
    throw new Error('The power is cut.');
  };
  return () => glassStorage(new Map(remains[0]));
}

/** What storage holds if a job dies just when the checkpoint after these records is stored. */
export async function crashBeforeCommit(build, records) {
  const storage = glassStorage();
  const running = await start(build, { storage, commit: 'checkpoint' });
  const left = cutPower(storage);
  await expect(running.send('in', records)).rejects.toThrow('The power is cut.');
  await running.close().catch(() => {});
  return left;
}

/** A sink that holds every record up until it is opened. */
export function dam() {
  const opened = Promise.withResolvers();
  const seen = [];
  onTestFinished(() => opened.resolve());
  return { seen, open: opened.resolve, sink: (record) => seen.push(record) && opened.promise };
}

/** For showing that something does not happen. A slow machine can only make that pass. */
export const pause = () => sleep(1000);

/** Has a script close its job once the server is frozen, and expects its process to end by itself. */
export async function expectToLeave(service, imports, build) {
  const script = `import * as m from 'millrace';
    ${imports}
    const running = await m.startJob(m.defineJob((env) => { ${build} }), { storage: m.memoryStorage() });
    process.once('message', () => running.close().then(() => process.disconnect()));
    process.send('started');`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', script], {
    cwd: ROOT,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'exit');
  expect((await Promise.race([once(child, 'message'), ended]))[0]).toBe('started');
  await service.freeze(async () => {
    child.send('close');
    expect(await ended).toEqual([0, null]);
  });
}
