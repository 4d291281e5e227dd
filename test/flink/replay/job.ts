import { RuntimeExecutionMode, type StreamExecutionEnvironment, WatermarkStrategy } from 'millrace';
import type { Row } from '../answer.ts';
import { itemsOf, type Scenario } from '../scenario.ts';
import { itemRow } from './items.ts';

function watermarks(bound?: number) {
  if (bound !== undefined) return WatermarkStrategy.forBoundedOutOfOrderness(bound);
  return WatermarkStrategy.forGenerator(() => ({
    onEvent(item, timestamp, output) {
      if (item.isWatermark) output.emitWatermark(timestamp);
    },
    onPeriodicEmit() {},
  }));
}

/** The two ends of a scenario's job: its inputs, and the outputs that are compared. */
export class Job {
  readonly scenario: Scenario;
  readonly outputs: Record<string, Row[]>;
  readonly env: StreamExecutionEnvironment;
  /** Both inputs come from this one source, whose order Millrace keeps without any lock step. */
  readonly #source;

  constructor(scenario: Scenario, env: StreamExecutionEnvironment, outputs: Record<string, Row[]>) {
    this.env = env;
    this.outputs = outputs;
    this.scenario = scenario;
    const { batch, parallelism = 1, maxParallelism } = scenario;
    this.env.setRuntimeMode(batch ? RuntimeExecutionMode.BATCH : RuntimeExecutionMode.STREAMING);
    this.env.setParallelism(parallelism);
    if (maxParallelism) this.env.setMaxParallelism(maxParallelism);
    this.#source = this.env.fromCollection(itemsOf(scenario));
  }

  input() {
    return this.scenario.union ? this.left().union(this.right()) : this.#records(this.#source);
  }

  left() {
    return this.#records(this.#source.filter((item) => !item.isRight).setParallelism(1));
  }

  right() {
    return this.#records(this.#source.filter((item) => item.isRight).setParallelism(1));
  }

  /** Notes each row with its timestamp and the last watermark that went before. */
  observe(name: string, stream, rowOf = (row) => row) {
    stream
      .process((value, context, out) => {
        const [key, ...cells] = rowOf(value);
        out.collect([
          key,
          context.timestamp(),
          context.timerService().currentWatermark(),
          ...cells,
        ]);
      })
      .addSink((row) => {
        this.outputs[name] ??= [];
        this.outputs[name].push(row);
      });
  }

  observeItems(name: string, stream) {
    this.observe(name, stream, itemRow);
  }

  #records(items) {
    const { untimed, bound } = this.scenario;
    if (untimed) return items;
    const timed = items.assignTimestampsAndWatermarks(
      watermarks(bound).withTimestampAssigner('ts'),
    );
    return bound === undefined
      ? timed.filter((item) => !item.isWatermark).setParallelism(1)
      : timed;
  }
}
