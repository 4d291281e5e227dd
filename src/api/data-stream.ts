// `KeyedStream` extends `DataStream`, whose `keyBy` makes one, so the two share a file.

import { checkCount, checkInstance } from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import {
  type AnyRecord,
  type Creatable,
  type FilterFunction,
  type FlatMapFunction,
  type FoldFunction,
  type FunctionLike,
  lambdaOf,
  type MapFunction,
  type OutputSelector,
  type Partitioner,
  type ReduceFunction,
} from '../base/functions.ts';
import type { Sink, SinkFunction } from '../functions/io-functions.ts';
import {
  type KeyedProcessContext,
  OutputTag,
  type ProcessContext,
  type ProcessorLike,
} from '../functions/process-functions.ts';
import type { SerializationSchema } from '../functions/schemas.ts';
import type { OneInputStreamOperator } from '../functions/stream-operator.ts';
import type { TwoPhaseCommitSinkFunction } from '../functions/two-phase-sink.ts';
import type { Edge, GraphNode, StepSpec } from '../graph/nodes.ts';
import * as partitioners from '../operators/partitioners.ts';
import type { RunOptions } from '../runtime/options.ts';
import type { MapStateDescriptor } from '../state/map-state.ts';
import type { DurationLike } from '../time/duration.ts';
import type { AssignerLike } from '../windowing/assigners.ts';
import type { GlobalWindow, Window } from '../windowing/windows.ts';
import {
  BroadcastConnectedStream,
  BroadcastStream,
  ConnectedStreams,
} from './connected-streams.ts';
import { underNode, type WriteMode } from './connectors.ts';
import { byField, type FieldMethod, folding, reducing } from './folds.ts';
import type { GraphBuilder } from './graph-builder.ts';
import { IntervalJoin } from './interval-join.ts';
import { type CoGroupedStreams, type JoinedStreams, pairStreams } from './joined-streams.ts';
import { startScript } from './script.ts';
import {
  type Comparable,
  type FieldOf,
  type Key,
  type KeyFunction,
  type KeyIn,
  type RollingField,
  selectorOf,
  type ValueOf,
} from './selectors.ts';
import { type DataStreamSink, StepSettings } from './step-settings.ts';
import * as steps from './steps.ts';
import {
  countWindowed,
  type QueryableDescriptor,
  queryableStep,
  selectStep,
  timeWindowed,
} from './sugar.ts';
import {
  type TimeValue,
  type WatermarkGeneratorSupplier,
  WatermarkStrategy,
} from './watermark-strategy.ts';
import { type AllWindowedStream, WindowedStream } from './windowed-stream.ts';

/** A stream of records. Its methods add steps to the job; nothing runs until the job does. */
export class DataStream<T> extends StepSettings {
  /** @internal */
  readonly graph: GraphBuilder;
  /** @internal A union has several. */
  readonly edges: readonly Edge[];
  /** @internal */
  readonly isKeyed: boolean = false;

  /** @internal */
  constructor(graph: GraphBuilder, edges: readonly Edge[], node?: GraphNode) {
    super(node);
    this.graph = graph;
    this.edges = edges;
  }

  map<R extends AnyRecord>(mapper: FunctionLike<MapFunction<T, R>, 'map'>): DataStream<R> {
    return this.through(steps.recordStep('map', mapper, this.isKeyed));
  }

  filter<Kept extends T>(predicate: (value: T) => value is Kept): DataStream<Kept>;
  filter(predicate: FunctionLike<FilterFunction<T>, 'filter'>): DataStream<T>;
  filter(predicate: unknown): DataStream<T> {
    return this.through(steps.recordStep('filter', predicate, this.isKeyed));
  }

  /**
   * Turns each record into any number of records.
   *
   * @example
   * lines.flatMap((line) => line.split(' '));
   * lines.flatMap<string>((line, out) => out.collect(line.trim()));
   */
  flatMap<R extends AnyRecord>(
    mapper: FunctionLike<FlatMapFunction<T, R>, 'flatMap'>,
  ): DataStream<R> {
    return this.through(steps.recordStep('flatMap', mapper, this.isKeyed));
  }

  /** Like `flatMap`, with timestamps and side outputs, and on a keyed stream state and timers. */
  process<R>(processor: ProcessorLike<T, R, ProcessContext>): DataStream<R> {
    return this.through(
      steps.processStep(processor, { methods: ['processElement'], isKeyed: this.isKeyed }),
    );
  }

  transform<R>(name: string, operator: Creatable<OneInputStreamOperator<T, R>>): DataStream<R> {
    return this.through(steps.transformStep(name, operator, ['processElement'], this.isKeyed));
  }

  /** A tuple of these positions or fields of each record. */
  project<const Fields extends FieldOf<T, unknown>[]>(
    ...fields: Fields
  ): DataStream<{ -readonly [At in keyof Fields]: ValueOf<T, Fields[At]> }> {
    const project = (record: Record<string | number, unknown>): unknown[] =>
      fields.map((field) => record[field]);
    return this.through({ ...steps.recordStep('map', project, false), kind: 'project' });
  }

  /** Gives each record any number of names, for `select` to choose by. */
  split(selector: OutputSelector<T> | OutputSelector<T>['select']): SplitStream<T> {
    const namesOf = lambdaOf('split()', selector, 'select');
    return { select: (...names) => this.through(selectStep(namesOf, names)) };
  }

  /** The records that this step's function gave to `ctx.output(tag, value)`. */
  getSideOutput<S>(tag: OutputTag<S>): DataStream<S> {
    checkInstance('getSideOutput()', tag, OutputTag, 'an OutputTag');
    return new DataStream(this.graph, [
      { from: this.ownNode('getSideOutput()'), sideOutput: tag.id },
    ]);
  }

  assignTimestampsAndWatermarks(
    strategy: WatermarkStrategy<T, FieldOf<T, TimeValue>> | WatermarkGeneratorSupplier<T>,
  ): DataStream<T> {
    return this.through(steps.timestampsStep(WatermarkStrategy.settingsOf(strategy)));
  }

  /** A field name is the fastest selector: it is read straight from bytes or columns. */
  keyBy<K extends Key>(selector: KeyFunction<T, K>): KeyedStream<T, K>;
  keyBy<const F extends FieldOf<T, Key>>(field: F): KeyedStream<T, KeyIn<T, F>>;
  keyBy(given: unknown, ...more: unknown[]): unknown {
    if (more.length > 0 || Array.isArray(given)) {
      throw new MillraceError(
        'keyBy() takes one selector. For several fields, use (record) => [record.a, record.b].',
      );
    }
    return this.#keyed(steps.keyByStep(selectorOf('keyBy()', given)));
  }

  /** Windows over all records, in one subtask. */
  windowAll<W extends Window>(assigner: AssignerLike<T, W>): AllWindowedStream<T, W> {
    return new WindowedStream(this.#keyed(steps.keyByStep(undefined)), assigner, { isAll: true });
  }

  timeWindowAll(size: DurationLike, slide?: DurationLike): AllWindowedStream<T> {
    return timeWindowed((assigner) => this.windowAll(assigner), this.graph, size, slide);
  }

  countWindowAll(size: number, slide?: number): AllWindowedStream<T, GlobalWindow> {
    return countWindowed((assigner) => this.windowAll(assigner), size, slide);
  }

  union<Other extends T = T>(...others: DataStream<Other>[]): DataStream<T> {
    for (const other of others) this.graph.checkOwns('union()', other);
    return new DataStream(
      this.graph,
      [this, ...others].flatMap(({ edges }) => edges),
    );
  }

  /** Two streams, of any types, for one function with a method for each. */
  connect<B>(other: BroadcastStream<B>): BroadcastConnectedStream<T, B, KeyOf<this>>;
  connect<B>(other: DataStream<B>): ConnectedStreams<T, B, KeyOf<this>>;
  connect(other: DataStream<unknown> | BroadcastStream<unknown>): unknown {
    if (other instanceof BroadcastStream) return new BroadcastConnectedStream(this, other);
    return new ConnectedStreams(this, other);
  }

  /** Pairs the records of two streams that share a key and a window. */
  join<B>(other: DataStream<B>): JoinedStreams<T, B> {
    return pairStreams('join', this, other);
  }

  /** Gives a function both streams' records for each key and window, though one side has none. */
  coGroup<B>(other: DataStream<B>): CoGroupedStreams<T, B> {
    return pairStreams('coGroup', this, other);
  }

  /** Every subtask of the next step gets every record. With descriptors, it is for `connect`. */
  broadcast(): DataStream<T>;
  broadcast(...states: MapStateDescriptor<unknown, unknown>[]): BroadcastStream<T>;
  broadcast(...states: MapStateDescriptor[]): DataStream<T> | BroadcastStream<T> {
    const stream = this.#partitioned(partitioners.BROADCAST);
    return states.length > 0 ? new BroadcastStream(stream, states) : stream;
  }

  shuffle(): DataStream<T> {
    return this.#partitioned(partitioners.SHUFFLE);
  }

  rebalance(): DataStream<T> {
    return this.#partitioned(partitioners.REBALANCE);
  }

  rescale(): DataStream<T> {
    return this.#partitioned(partitioners.RESCALE);
  }

  /** All records go to the first subtask of the next step. */
  global(): DataStream<T> {
    return this.#partitioned(partitioners.GLOBAL);
  }

  forward(): DataStream<T> {
    return this.#partitioned(partitioners.FORWARD);
  }

  partitionCustom<K>(partitioner: PartitionerLike<K>, selector: KeyFunction<T, K>): DataStream<T>;
  partitionCustom<const F extends FieldOf<T, unknown>>(
    partitioner: PartitionerLike<ValueOf<T, F>>,
    field: F,
  ): DataStream<T>;
  partitionCustom(partitioner: unknown, selector: unknown): DataStream<T> {
    const partition = lambdaOf('partitionCustom()', partitioner, 'partition');
    return this.#partitioned(
      partitioners.customPartitioning(partition, selectorOf('partitionCustom()', selector)),
    );
  }

  /** Sends the records to a named port, which the host binds to a file, a subscriber or a route. */
  output(name: string): DataStreamSink {
    return this.into(steps.outputStep(name));
  }

  /** Writes each record as a line on the console, after its label and, if there are several, subtask. */
  print(label?: string): DataStreamSink {
    return this.into(steps.printStep(label, false));
  }

  printToErr(label?: string): DataStreamSink {
    return this.into(steps.printStep(label, true));
  }

  addSink(sink: FunctionLike<SinkFunction<T>, 'invoke'>): DataStreamSink;
  addSink<Transaction>(sink: Creatable<TwoPhaseCommitSinkFunction<T, Transaction>>): DataStreamSink;
  addSink(sink: unknown): DataStreamSink {
    return this.into(steps.sinkStep(sink, this.isKeyed));
  }

  /** Ends the stream in a connector, such as a `KafkaSink`. */
  sinkTo(sink: Sink<T>): DataStreamSink {
    return this.addSink(sink as never);
  }

  /** Under Node, writes lines as `print` does: to a file, or a folder with a file for each subtask. */
  writeAsText(path: string | URL, mode?: WriteMode): DataStreamSink {
    return this.into(underNode('writeAsText', 'sink').writeAsText(path, mode));
  }

  /** The same for CSV. Objects get a header, and tuples none. */
  writeAsCsv(
    path: string | URL,
    mode?: WriteMode,
    rowDelimiter?: string,
    fieldDelimiter?: string,
  ): DataStreamSink {
    return this.into(
      underNode('writeAsCsv', 'sink').writeAsCsv(path, mode, rowDelimiter, fieldDelimiter),
    );
  }

  /** Under Node, writes to a TCP server: what `schema` gives, or else lines as `print` does. */
  writeToSocket(host: string, port: number, schema?: SerializationSchema<T>): DataStreamSink {
    return this.into(underNode('writeToSocket', 'sink').writeToSocket(host, port, schema));
  }

  /** Runs the job, and gives this stream's records. With a limit, it stops once it has that many. */
  executeAndCollect(limit?: number): Promise<T[]>;
  executeAndCollect(
    jobName: string | undefined,
    limitOrOptions?: number | RunOptions,
  ): Promise<T[]>;
  async executeAndCollect(first?: string | number, second: number | RunOptions = {}): Promise<T[]> {
    const [jobName, rest] = typeof first === 'number' ? [undefined, first] : [first, second];
    const [limit, options] = typeof rest === 'number' ? [rest, {}] : [Infinity, rest];
    checkCount('The limit of executeAndCollect()', limit, 1);
    const records: T[] = [];
    const collect = (rows: readonly unknown[]): boolean => {
      for (const row of rows.slice(0, limit - records.length)) records.push(row as T);
      return records.length === limit;
    };
    this.into(steps.collectStep());
    const client = await startScript(this.graph, {
      caller: 'executeAndCollect()',
      jobName,
      options,
      collect,
    });
    await client.getJobExecutionResult();
    return records;
  }

  /** @internal Adds a step that takes this stream, and perhaps a second. */
  through<R>(spec: StepSpec, second?: { readonly edges: readonly Edge[] }): DataStream<R> {
    const others = second?.edges.map((edge): Edge => ({ ...edge, side: 1 })) ?? [];
    const from = this.graph.add(spec, [...this.edges, ...others]);
    return new DataStream(this.graph, [{ from }], from);
  }

  /** @internal */
  into(spec: StepSpec): DataStreamSink {
    return new StepSettings(this.graph.add(spec, this.edges));
  }

  #keyed<K>(spec: StepSpec): KeyedStream<T, K> {
    const from = this.graph.add(spec, this.edges);
    return new KeyedStream(this.graph, [{ from, partitioning: partitioners.BY_KEY }]);
  }

  #partitioned(partitioning: partitioners.Partitioning): DataStream<T> {
    return new DataStream(
      this.graph,
      this.edges.map((edge) => ({ ...edge, partitioning })),
    );
  }
}

type PartitionerLike<K> = Partitioner<K> | Partitioner<K>['partition'];

/** `never` for a stream without a key. */
type KeyOf<Stream> = Stream extends { readonly keyType?: [infer K] } & { window: unknown }
  ? K
  : never;

export interface SplitStream<T> {
  /** The records that have any of these names. The result can be split again. */
  select(...names: string[]): DataStream<T>;
}

/** A stream whose records are grouped by a key of type `K`. */
export class KeyedStream<T, K> extends DataStream<T> {
  /** Never set: it only carries the type. */
  declare readonly keyType?: [K];
  /** @internal */
  override readonly isKeyed = true;

  override process<R>(processor: ProcessorLike<T, R, KeyedProcessContext<K>, K>): DataStream<R> {
    return super.process(processor as never);
  }

  /** For each record, what the function has made of all its key's records so far. */
  reduce(reducer: FunctionLike<ReduceFunction<T>, 'reduce'>): DataStream<T> {
    return this.through(steps.rollingStep('reduce', reducing(reducer)));
  }

  /** Like `reduce`, with each key starting from its own copy of `initial`. */
  fold<R>(initial: R, folder: FunctionLike<FoldFunction<T, R>, 'fold'>): DataStream<R> {
    return this.through(steps.rollingStep('fold', folding(initial, folder)));
  }

  /** For each record, its key's first record with this field as the sum so far. */
  sum(field: RollingField<T, number | bigint>): DataStream<T> {
    return this.#rolling('sum', field);
  }

  min(field: RollingField<T, Comparable>): DataStream<T> {
    return this.#rolling('min', field);
  }

  max(field: RollingField<T, Comparable>): DataStream<T> {
    return this.#rolling('max', field);
  }

  /** For each record, its key's whole record with the least value: of equals, the first or last. */
  minBy(
    field: RollingField<T, Comparable> | ((record: T) => Comparable),
    first = true,
  ): DataStream<T> {
    return this.#rolling('minBy', field, first);
  }

  maxBy(
    field: RollingField<T, Comparable> | ((record: T) => Comparable),
    first = true,
  ): DataStream<T> {
    return this.#rolling('maxBy', field, first);
  }

  window<W extends Window>(assigner: AssignerLike<T, W>): WindowedStream<T, K, W> {
    return new WindowedStream(this, assigner, { isAll: false });
  }

  /** Tumbling windows, or with a slide sliding ones, in the environment's kind of time. */
  timeWindow(size: DurationLike, slide?: DurationLike): WindowedStream<T, K> {
    return timeWindowed((assigner) => this.window(assigner), this.graph, size, slide);
  }

  /** Every `size` records, or with a slide the last `size` at every `slide`. Leftovers never fire. */
  countWindow(size: number, slide?: number): WindowedStream<T, K, GlobalWindow> {
    return countWindowed((assigner) => this.window(assigner), size, slide);
  }

  /** Pairs records of the same key whose timestamps are near each other. */
  intervalJoin<B>(other: KeyedStream<B, K>): IntervalJoin<T, B> {
    return new IntervalJoin(this, other);
  }

  /** Keeps each key's latest record, or what the descriptor makes of its records, for `query`. */
  asQueryableState(name: string, descriptor?: QueryableDescriptor<T>): DataStreamSink {
    return this.into(queryableStep(name, descriptor));
  }

  #rolling(method: FieldMethod, field: unknown, first?: boolean): DataStream<T> {
    return this.through(steps.rollingFieldStep(byField(method, field, first)));
  }
}
