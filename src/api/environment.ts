import {
  checkChoice,
  checkCount,
  checkInstance,
  checkOptions,
  isIterable,
} from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import type { FunctionLike } from '../base/functions.ts';
import { Parameters, type ParametersLike } from '../base/parameters.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import type { InputOptions } from '../formats/input-options.ts';
import type { Source, SourceFunction } from '../functions/io-functions.ts';
import {
  type CheckpointingMode,
  type JobSettings,
  RuntimeExecutionMode,
  type StepSpec,
} from '../graph/nodes.ts';
import type { SplittableIterator } from '../operators/collections.ts';
import type { JobClient, JobExecutionResult } from '../runtime/execute.ts';
import { checkStorage, type RunOptions } from '../runtime/options.ts';
import { registeredType, type TypeOptions } from '../storage/codec/types.ts';
import type { Storage } from '../storage/storage.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { RestartStrategy } from '../time/restart-strategies.ts';
import { timestampStyle } from '../time/timestamp-style.ts';
import { CheckpointConfig } from './checkpoint-config.ts';
import {
  type FileFormat,
  type FilePathFilter,
  type FileProcessingMode,
  type TextInputFormat,
  underNode,
} from './connectors.ts';
import { DataStream } from './data-stream.ts';
import { GraphBuilder, TimeCharacteristic } from './graph-builder.ts';
import { startScript } from './script.ts';
import type { FieldOf } from './selectors.ts';
import {
  collectionStep,
  functionSourceStep,
  inputStep,
  parallelCollectionStep,
  sequenceStep,
  type WebSource,
} from './sources.ts';
import { checkParallelism } from './step-settings.ts';
import { timestampsStep } from './steps.ts';
import {
  type TimeValue,
  type WatermarkGeneratorSupplier,
  WatermarkStrategy,
} from './watermark-strategy.ts';

export class ExecutionConfig {
  readonly #settings: JobSettings;

  /** @internal */
  constructor(settings: JobSettings) {
    this.#settings = settings;
  }

  /** Makes watermarks come on a tick of the clock, as in Flink. With 0 they come after every record. */
  setAutoWatermarkInterval(interval: DurationLike): this {
    this.#settings.watermarkIntervalMs = toMs('The watermark interval', interval, 0);
    return this;
  }

  getAutoWatermarkInterval(): number {
    return this.#settings.watermarkIntervalMs;
  }

  /** What every rich function gets from `getRuntimeContext().getGlobalJobParameters()`. */
  setGlobalJobParameters(parameters: ParametersLike): this {
    this.#settings.parameters =
      parameters instanceof Parameters ? parameters : new Parameters(parameters);
    return this;
  }

  /** Until the job sets its own, these are the host's. */
  getGlobalJobParameters(): Parameters {
    return this.#settings.parameters;
  }
}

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
  static getExecutionEnvironment(): StreamExecutionEnvironment;
  static getExecutionEnvironment(unexpected?: unknown): StreamExecutionEnvironment {
    if (unexpected !== undefined) {
      throw new MillraceError(
        'getExecutionEnvironment() takes no configuration. Call setParallelism(), setRuntimeMode() and their kin.',
      );
    }
    return new StreamExecutionEnvironment(new GraphBuilder(false));
  }

  /** The records of a named port, which the host binds to a file, to `send` or to a route. */
  input<T = Record<string, unknown>>(name: string, options: InputOptions = {}): DataStream<T> {
    return this.#from(inputStep(name, options));
  }

  fromElements<T extends [unknown, ...unknown[]]>(...tuples: T[]): DataStream<T>;
  fromElements<T>(...records: T[]): DataStream<T>;
  fromElements<T>(...records: T[]): DataStream<T> {
    return this.fromCollection(records);
  }

  /** Flink 2's name for both its neighbours. As in Java, one iterable alone is the collection. */
  fromData<T>(records: Iterable<T> & object): DataStream<T>;
  fromData<T>(...records: T[]): DataStream<T>;
  fromData(...given: unknown[]): unknown {
    return this.fromCollection(given.length === 1 && isIterable(given[0]) ? given[0] : given);
  }

  /** The iterable is read a batch at a time, when the job runs. */
  fromCollection<T>(records: Iterable<T> | AsyncIterable<T>): DataStream<T> {
    return this.#from(collectionStep(records));
  }

  /** Each subtask reads a run of the records. */
  fromParallelCollection<T>(records: SplittableIterator<T> | Iterable<T>): DataStream<T> {
    return this.#from(parallelCollectionStep(records));
  }

  /** The whole numbers from `from` to `to`, both included. Each subtask gives a run of them. */
  fromSequence(from: number, to: number): DataStream<number> {
    return this.#from(sequenceStep(from, to));
  }

  /** Flink 1's name for `fromSequence`. */
  generateSequence(from: number, to: number): DataStream<number> {
    return this.fromSequence(from, to);
  }

  /** Under Node, the lines of a file, or of the files in a folder. They may be gzipped. */
  readTextFile(path: string | URL): DataStream<string> {
    return this.#from(underNode('readTextFile', 'source').readFile('text', path));
  }

  /** Under Node, reads a file or a folder once, or looks at it again every `interval`. */
  readFile<T = string>(
    format: TextInputFormat | ByteFormat | FileFormat,
    path: string | URL,
    mode?: FileProcessingMode,
    interval?: DurationLike,
    filter?: FilePathFilter,
  ): DataStream<T> {
    return this.#from(
      underNode('readFile', 'source').readFile(format, path, mode, interval, filter),
    );
  }

  /** Under Node, text from a TCP server. It connects again `maxRetry` times, or for ever at -1. */
  socketTextStream(host: string, port: number, delimiter = '\n', maxRetry = 0): DataStream<string> {
    return this.#from(
      underNode('socketTextStream', 'source').socketTextStream(host, port, delimiter, maxRetry),
    );
  }

  /**
   * @example
   * env.addSource<number>({ async run(ctx) { for (let n = 0; ; n++) await ctx.collect(n); } });
   */
  addSource<T>(
    source: FunctionLike<SourceFunction<T>, 'run'> | WebSource<T>,
    name?: string,
  ): DataStream<T> {
    const step = (source as WebSource<T> | undefined)?.$step;
    return this.#from(
      step ? { ...step, kind: name ?? step.kind } : functionSourceStep(source, name),
    );
  }

  /**
   * Reads a connector. Each of its splits, such as a partition, has a watermark of its own.
   *
   * @example
   * env.fromSource(kafka, WatermarkStrategy.forBoundedOutOfOrderness('3s').withIdleness('1m'), 'orders');
   */
  fromSource<T>(
    source: Source<T> | SourceFunction<T>,
    strategy: NoInfer<WatermarkStrategy<T, FieldOf<T, TimeValue>> | WatermarkGeneratorSupplier<T>>,
    name?: string,
  ): DataStream<T> {
    return this.#from(functionSourceStep(source, name, WatermarkStrategy.settingsOf(strategy)));
  }

  /** How many subtasks each step has, unless it says otherwise. The default is 1. */
  setParallelism(parallelism: number): this {
    this.#graph.settings.parallelism = checkParallelism('setParallelism()', parallelism);
    return this;
  }

  /** How many key groups each step has, unless it says otherwise. */
  setMaxParallelism(maxParallelism: number): this {
    this.#graph.settings.maxParallelism = checkParallelism('setMaxParallelism()', maxParallelism);
    return this;
  }

  setRuntimeMode(mode: RuntimeExecutionMode): this {
    const given = typeof mode === 'string' ? (mode.toLowerCase() as typeof mode) : (mode ?? null);
    checkChoice('The runtime mode', given, Object.values(RuntimeExecutionMode));
    this.#graph.settings.mode = given;
    return this;
  }

  /** It holds for the sources and the `timeWindow`s that are added after it. */
  setStreamTimeCharacteristic(characteristic: TimeCharacteristic): this {
    checkChoice('The time characteristic', characteristic ?? null, Object.keys(TimeCharacteristic));
    this.#graph.timeCharacteristic = characteristic;
    return this;
  }

  getConfig(): ExecutionConfig {
    return new ExecutionConfig(this.#graph.settings);
  }

  /** Takes a checkpoint this often, and restarts from the last one after a failure. */
  enableCheckpointing(interval: DurationLike, mode: CheckpointingMode = 'EXACTLY_ONCE'): this {
    this.getCheckpointConfig().setCheckpointInterval(interval).setCheckpointingMode(mode);
    return this;
  }

  getCheckpointConfig(): CheckpointConfig {
    return new CheckpointConfig(this.#graph.settings.checkpoints);
  }

  /**
   * Where checkpoints go, unless the host says otherwise. Without one, they stay in memory.
   *
   * @example
   * env.setStateBackend(directoryStorage('./state'), { memoryBudget: 64 * 2 ** 20 });
   */
  setStateBackend(storage: Storage, options: Pick<RunOptions, 'memoryBudget'> = {}): this {
    checkStorage('The argument of setStateBackend()', storage ?? null);
    checkOptions('setStateBackend()', options, ['memoryBudget']);
    checkCount('The option memoryBudget', options.memoryBudget, 1);
    Object.assign(this.#graph.settings.checkpoints, {
      storage,
      memoryBudget: options.memoryBudget,
    });
    return this;
  }

  /** With checkpointing enabled the default is an exponential delay, and otherwise no restart. */
  setRestartStrategy(strategy: RestartStrategy): this {
    checkInstance('setRestartStrategy()', strategy, RestartStrategy, 'one of RestartStrategies');
    this.#graph.settings.restartStrategy = strategy;
    return this;
  }

  /** Lets state hold instances of a class. */
  registerType<T extends object, Stored>(
    type: { readonly prototype: T; readonly name: string },
    options: TypeOptions<T, Stored> = {},
  ): this {
    const { types } = this.#graph.settings;
    types.push(registeredType(type, options as TypeOptions<unknown>, types));
    return this;
  }

  /** Under Node, names a file for `getRuntimeContext().getDistributedCache().getFile(name)`. */
  registerCachedFile(path: string | URL, name: string): void {
    this.#graph.settings.cachedFiles.set(
      name,
      underNode('registerCachedFile', 'file').cachedFile(path),
    );
  }

  /** Runs what has been built to the end of its input. */
  async execute(jobName?: string, options: RunOptions = {}): Promise<JobExecutionResult> {
    const client = await startScript(this.#graph, { caller: 'execute()', jobName, options });
    return client.getJobExecutionResult();
  }

  /** Starts what has been built, and gives the way to cancel it or wait for it. */
  async executeAsync(jobName?: string, options: RunOptions = {}): Promise<JobClient> {
    return startScript(this.#graph, { caller: 'executeAsync()', jobName, options });
  }

  #from<T>(spec: StepSpec): DataStream<T> {
    const graph = this.#graph;
    const source = graph.add(spec);
    if (graph.timeCharacteristic !== 'IngestionTime')
      return new DataStream(graph, [{ from: source }], source);
    const settings = {
      style: timestampStyle({}),
      boundMs: 0,
      isIngestion: true,
    } as const;
    const from = graph.add(timestampsStep(settings), [{ from: source }]);
    return new DataStream(graph, [{ from }], source);
  }
}
