import { describe, MillraceError } from '../base/errors.ts';
import { checkInputOptions, type InputOptions } from '../formats/input-options.ts';
import { executePlan, type JobExecutionResult } from '../runtime/execute.ts';
import type { RunOptions } from '../runtime/options.ts';
import { isIterable } from '../runtime/payload.ts';
import { GraphBuilder } from './graph-builder.ts';
import { DataStream } from './streams.ts';

/**
 * Where a job's streams begin.
 *
 * @example
 * const env = StreamExecutionEnvironment.getExecutionEnvironment();
 * env.fromElements(1, 2, 3).map((n) => n * n).print();
 * await env.execute();
 */
export class StreamExecutionEnvironment {
  readonly #graph: GraphBuilder;

  /** @internal */
  constructor(graph: GraphBuilder) {
    this.#graph = graph;
  }

  /** A new environment, for a job in script form. `defineJob` supplies its own. */
  static getExecutionEnvironment(): StreamExecutionEnvironment {
    return new StreamExecutionEnvironment(new GraphBuilder(false));
  }

  /** The records of a named port, which the host binds to a file, to `send` or to a route. */
  input<T = Record<string, unknown>>(name: string, options: InputOptions = {}): DataStream<T> {
    checkInputOptions(options);
    return new DataStream(this.#graph, { kind: 'input', name, options });
  }

  fromElements<T>(...records: T[]): DataStream<T> {
    return this.fromCollection(records);
  }

  /** The iterable is read a batch at a time, when the job runs. */
  fromCollection<T>(records: Iterable<T>): DataStream<T> {
    if (!isIterable(records)) {
      throw new MillraceError(
        `fromCollection() takes an array or another iterable, not ${describe(records)}.`,
      );
    }
    return new DataStream(this.#graph, { kind: 'collection', records });
  }

  /** Runs what has been built to the end of its input. */
  async execute(jobName?: string, options: RunOptions = {}): Promise<JobExecutionResult> {
    return executePlan(this.#graph.planForScript('execute()', 'all'), jobName, options);
  }
}
