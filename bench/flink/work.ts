import {
  type DataStream,
  defineJob,
  type Job,
  type StreamExecutionEnvironment,
  WatermarkStrategy,
} from 'millrace';

export const FIRST_TIME = Date.UTC(2026, 0, 1);

/** Records that follow each other on one input. */
export interface Slice {
  readonly input: string;
  readonly records: readonly object[];
}

/** Makes so many events, as slices in order of time. Works with the same one share the events. */
export type Events = (eventCount: number) => Slice[];

/** A job with its input. Its twin in java/bench has the same name. */
export interface Work {
  readonly name: string;
  readonly keys?: number;
  readonly events: Events;
  /** Its one output is `rows`. */
  readonly job: Job;
  /** The field that is read from every row in a timed round. */
  readonly figure: (row: never) => number;
}

export function work<Row>(
  name: string,
  events: Events,
  build: (env: StreamExecutionEnvironment) => DataStream<Row>,
  figure: (row: Row) => number,
): Work {
  const job = defineJob((env) => {
    build(env).output('rows');
  });
  return { name, events, job, figure };
}

export function timedInput<T extends { ts: number }>(
  env: StreamExecutionEnvironment,
  name: string,
): DataStream<T> {
  const timed = env
    .input<{ ts: number }>(name)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts'),
    );
  return timed as unknown as DataStream<T>;
}

const SLICE_EVENTS = 16_384;

/** Cuts a stream into stretches, and each stretch into one slice for each input. */
export function sliced<T extends object>(
  events: readonly T[],
  inputOf: (event: T) => string,
): Slice[] {
  const slices: Slice[] = [];
  for (let start = 0; start < events.length; start += SLICE_EVENTS) {
    const byInput = new Map<string, T[]>();
    for (const event of events.slice(start, start + SLICE_EVENTS)) {
      const input = inputOf(event);
      if (!byInput.get(input)?.push(event)) byInput.set(input, [event]);
    }
    for (const [input, records] of byInput) slices.push({ input, records });
  }
  return slices;
}
