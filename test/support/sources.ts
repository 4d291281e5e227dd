import * as m from 'millrace';
import { onTestFinished, vi } from 'vitest';

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 2 });

/** Starts a job from `source` to the output `out`. Its `rows` and `warnings` are gathered. */
export async function startSource(
  source,
  { shape = (stream) => stream, restarts, ...options } = {},
) {
  const [rows, warnings] = [[], []];
  const job = m.defineJob((env) => {
    if (restarts) env.setRestartStrategy(m.RestartStrategies.fixedDelayRestart(restarts, 1));
    shape(env.addSource(source).uid('source')).output('out');
  });
  const running = await m.startJob(job, { onWarning: (text) => warnings.push(text), ...options });
  onTestFinished(() => running.close().catch(() => {}));
  running.subscribe('out', (more) => rows.push(...more));
  return Object.assign(running, {
    rows,
    warnings,
    hasRows: (count) => until(() => assert(rows.length >= count)),
    /** Waits for it to end by itself, and gives its error if it has one. */
    async ended() {
      await until(async () => assert(/finished|failed/.test((await running.status()).state)));
      return (await running.status()).error;
    },
  });
}

/** A step that fails the job once, as a crash would, when `isDue` first says so. */
export function crashingOnce(isDue) {
  let hasCrashed = false;
  return (stream) =>
    stream.map((record) => {
      if (hasCrashed || !isDue(record)) return record;
      hasCrashed = true;
      throw new Error('Crashed.');
    });
}

function assert(isSo) {
  if (!isSo) throw new Error('Not yet.');
}
