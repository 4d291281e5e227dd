import {
  count,
  defineJob,
  StreamExecutionEnvironment,
  startJob,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { testJob } from 'millrace/testing';

/** Gives back the records of input `in` on output `out`. */
export function echoJob(inputOptions?) {
  return defineJob((env) => env.input('in', inputOptions).output('out'));
}

/** A keyed window from input `in` to output `out`. */
export function windowJob({
  bound = 0,
  time = 'ts',
  timeOptions = undefined,
  key = 'user',
  window = TumblingEventTimeWindows.of(10),
  aggregates = { n: count(), total: sum('money') },
  input = undefined,
} = {}) {
  return defineJob((env) => {
    env
      .input('in', input)
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forBoundedOutOfOrderness(bound).withTimestampAssigner(time, timeOptions),
      )
      .keyBy(key)
      .window(window)
      .aggregate(aggregates)
      .output('out');
  });
}

/** Starts a job, and gathers all that it gives. */
export async function start(job, options = {}) {
  const warnings = [];
  const running = await startJob(job, { onWarning: (text) => warnings.push(text), ...options });
  const [rows, dead] = ['out', '$dead'].map((output) => {
    const gathered = [];
    running.subscribe(output, (batch) => {
      for (const row of batch) gathered.push(row);
    });
    return gathered;
  });
  const operator = async (prefix) =>
    (await running.status()).operators.find(({ name }) => name.startsWith(prefix));
  return { running, rows, dead, warnings, operator };
}

/** Sends one piece of data through a job, to the end. */
export async function run(job, data, { format = undefined, ...options } = {}) {
  const started = await start(job, options);
  await started.running.send('in', data, { format });
  await started.running.finish();
  return { ...started, late: (await started.operator('window'))?.late };
}

export function bytesOf(data) {
  return typeof data === 'string' ? new TextEncoder().encode(data) : data;
}

/** A stream that reuses one buffer for every chunk, as a careless or thrifty source may. */
export function streamOf(data, sizes = [65_536]) {
  const bytes = bytesOf(data);
  const buffer = new Uint8Array(Math.max(...sizes));
  let at = 0;
  let turn = 0;
  return new ReadableStream(
    {
      pull(controller) {
        if (at >= bytes.length) return controller.close();
        const chunk = bytes.subarray(at, at + sizes[turn++ % sizes.length]);
        at += chunk.length;
        buffer.fill(0x7b).set(chunk);
        controller.enqueue(buffer.subarray(0, chunk.length));
      },
    },
    { highWaterMark: 0 },
  );
}

export function ndjson(records) {
  return records.map((record) => `${JSON.stringify(record)}\n`).join('');
}

export const environment = () => StreamExecutionEnvironment.getExecutionEnvironment();

/** Takes event time from the field `ts`. */
export const byTs = (bound = 0) =>
  WatermarkStrategy.forBoundedOutOfOrderness(bound).withTimestampAssigner('ts');

/** A job under test, from input `in` to output `out`. `build` gets that input and the environment. */
export async function harness(build, options = {}) {
  const warnings = [];
  const job = defineJob((env) => build(env.input('in'), env)?.output('out'));
  const running = await testJob(job, { onWarning: (text) => warnings.push(text), ...options });
  const taking =
    (action) =>
    async (...parameters) => {
      await action(...parameters);
      return running.take('out');
    };
  return {
    running,
    warnings,
    // Each of these gives the rows that it caused.
    send: taking((...records) => running.send('in', records)),
    sendTo: taking((input, ...records) => running.send(input, records)),
    advance: taking((duration) => running.advanceClock(duration)),
    finish: taking(() => running.finish()),
    operator: async (prefix) =>
      (await running.status()).operators.find(({ name }) => name.startsWith(prefix)),
  };
}
