import * as m from 'millrace';
import { testJob } from 'millrace/testing';
import { onTestFinished } from 'vitest';

/** Storage whose values a test can see and change. `beforeCommit` may throw, or wait. */
export function glassStorage(values = new Map()) {
  const storage = {
    values,
    commits: [],
    beforeCommit() {},
    bytes: () => [...values.values()].reduce((total, { length }) => total + length, 0),
    namesLike: (pattern) => [...values.keys()].filter((name) => pattern.test(name)),
    /** What a crash at this moment would leave. */
    copy: () => glassStorage(new Map(values)),
    open: async () => ({
      list: async () => [...values.keys()],
      read: async (names) => names.map((name) => values.get(name)),
      async commit(changes) {
        await storage.beforeCommit(changes);
        storage.commits.push(changes);
        for (const [name, value] of changes) {
          if (value && (value.length > 2 ** 20 || value.length !== value.buffer.byteLength))
            throw new Error(`The value ${name} breaks the promise made to storage.`);
          if (value) values.set(name, value);
          else values.delete(name);
        }
      },
      close: async () => {},
    }),
  };
  return storage;
}

/** A job under test that is closed with the test. Its `warnings` are gathered. */
export async function launch(job, options = {}) {
  const warnings = [];
  const defined = typeof job === 'function' ? m.defineJob(job) : job;
  const running = await testJob(defined, { onWarning: (text) => warnings.push(text), ...options });
  onTestFinished(() => running.close().catch(() => {}));
  return Object.assign(running, { warnings });
}

/** Each record is `[key, value]`. `use(state, value, ctx)` gives the row, from one keyed state. */
export function keeping(getter, descriptor, use) {
  return {
    create: () =>
      new (class extends m.KeyedProcessFunction {
        open() {
          this.state = this.getRuntimeContext()[getter](descriptor);
        }

        processElement([, value], ctx, out) {
          out.collect(use(this.state, value, ctx) ?? null);
        }
      })(),
  };
}

/** Stores each value that is given, and gives the one before. */
export const swapping = (descriptor = new m.ValueStateDescriptor('held')) =>
  keeping('getState', descriptor, (state, value) => {
    const before = state.value();
    if (value !== undefined) state.update(value);
    return before;
  });

/** From input `in` to output `out`, through one keyed function. */
export const keyedJob = (fn, configure = () => {}) =>
  m.defineJob((env) => {
    configure(env);
    env.input('in').keyBy(0).process(fn).uid('keeper').output('out');
  });
