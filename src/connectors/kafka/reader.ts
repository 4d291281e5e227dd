import { setTimeout as sleep } from 'node:timers/promises';
import type { ClusterMetadata, Consumer } from '@platformatic/kafka';
import {
  type DeserializationSchema,
  type FunctionInitializationContext,
  type FunctionSnapshotContext,
  type ListState,
  ListStateDescriptor,
  RichParallelSourceFunction,
  type SourceContext,
  type SplitOutput,
} from 'millrace';
import { describe } from '../../base/errors.ts';
import { Signal } from '../../base/signal.ts';
import { Link, prepared } from '../link.ts';
import { type Cluster, type Library, loadKafka, optionsFor, troublesOf } from './cluster.ts';
import { type Answer, Fetcher } from './fetcher.ts';
import { GroupOffsets } from './group-offsets.ts';
import { OffsetsInitializer } from './offsets.ts';
import { messagesIn, type Range } from './records.ts';

export interface ReaderSettings<T> extends Cluster {
  readonly topics: readonly string[];
  readonly groupId: string | undefined;
  readonly start: OffsetsInitializer;
  readonly end: OffsetsInitializer | undefined;
  readonly schema: DeserializationSchema<T, never>;
  readonly isValueOnly: boolean;
  readonly discoveryMs: number;
}

interface Partition<T> extends Range {
  /** That of the next message to collect. */
  offset: number;
  output?: SplitOutput<T>;
}

/** One subtask's share of the partitions. Every subtask works out the same shares, so none need be told. */
export class KafkaReader<T> extends RichParallelSourceFunction<T> {
  readonly isBounded: boolean;
  readonly #settings: ReaderSettings<T>;
  readonly #partitions: Partition<T>[] = [];
  #state!: ListState<Range>;
  /** Those of all subtasks. */
  #restored: Range[] = [];
  /** By topic, how many of its partitions have been shared out. */
  readonly #counts = new Map<string, number>();
  #link: Link<Fetcher<Partition<T>>> | undefined;
  #group: GroupOffsets | undefined;
  #discoverAt = 0;
  readonly #stored = new Signal();
  readonly #cancelling = new AbortController();

  constructor(settings: ReaderSettings<T>) {
    super();
    this.#settings = settings;
    this.isBounded = settings.end !== undefined;
  }

  initializeState(context: FunctionInitializationContext): void {
    this.#state = context
      .getOperatorStateStore()
      .getUnionListState(new ListStateDescriptor('partitions'));
    this.#restored = [...this.#state.get()];
  }

  /** Offsets are looked up here, so that no checkpoint can come before them. */
  override async open(): Promise<void> {
    const library = await loadKafka();
    const context = this.getRuntimeContext();
    const { groupId } = this.#settings;
    this.#link = await Link.open(
      {
        ...troublesOf(this.#settings),
        connect: () => this.#connect(library),
        disconnect: ({ consumer }) => consumer.close(),
      },
      context,
    );
    if (groupId !== undefined)
      this.#group = new GroupOffsets(library, this.#settings, groupId, context);
  }

  async run(ctx: SourceContext<T>): Promise<void> {
    const link = this.#link as Link<Fetcher<Partition<T>>>;
    const { signal } = this.#cancelling;
    this.#createOutputs(ctx);
    await this.#pinOffsets();
    while (!signal.aborted) {
      if (!this.#hasWork) {
        if (this.isBounded) return;
        ctx.markAsTemporarilyIdle();
        await sleep(Math.max(0, this.#discoverAt - Date.now()), undefined, { signal });
      }
      const answers = await link.use((fetcher) => this.#poll(fetcher));
      this.#createOutputs(ctx);
      await this.#collect(answers);
    }
  }

  override cancel(): void {
    this.#cancelling.abort();
  }

  snapshotState(context: FunctionSnapshotContext): void {
    const ranges = this.#partitions.map(({ output: _, ...range }) => range);
    this.#state.update(ranges);
    this.#group?.note(context.getCheckpointId(), ranges);
  }

  notifyCheckpointComplete(checkpointId: number): void {
    this.#stored.notify();
    this.#group?.commit(checkpointId);
  }

  override async close(): Promise<void> {
    await Promise.all([this.#link?.close(), this.#group?.close()]);
  }

  /** Offsets that were looked up go into a checkpoint first, or a restart would find `latest()` further on. */
  async #pinOffsets(): Promise<void> {
    const context = this.getRuntimeContext();
    const isStored = ({ topic }: Range): boolean =>
      this.#restored.some((range) => range.topic === topic);
    if (!context.isCheckpointingEnabled() || this.#partitions.every(isStored)) return;
    context.requestCheckpoint();
    await this.#stored.wait();
  }

  get #hasWork(): boolean {
    return this.#partitions.some(({ offset, end }) => offset < end);
  }

  #createOutputs(ctx: SourceContext<T>): void {
    for (const one of this.#partitions) {
      if (one.output || one.offset >= one.end) continue;
      one.output = ctx.createOutputForSplit(
        `partition ${one.partition} of ${describe(one.topic)}`,
        'offset',
      );
    }
  }

  #connect({ Consumer }: Library): Promise<Fetcher<Partition<T>>> {
    const { groupId = 'millrace', topics } = this.#settings;
    const consumer = new Consumer({ ...optionsFor(this.#settings), groupId });
    // Brokers before Kafka 3.1 are asked by name, which the client finds here.
    consumer.topics.trackAll(...topics);
    return prepared(
      async () => new Fetcher(consumer, await this.#discover(consumer), doubt),
      () => consumer.close(),
    );
  }

  async #poll(fetcher: Fetcher<Partition<T>>): Promise<Answer<Partition<T>>[]> {
    try {
      const isDiscoveryDue = !this.isBounded && Date.now() >= this.#discoverAt;
      if (this.#hasWork && !isDiscoveryDue) return await fetcher.next(this.#partitions);
      fetcher.metadata = await this.#discover(fetcher.consumer);
      return [];
    } catch (error) {
      doubt(this.#partitions);
      throw error;
    }
  }

  async #collect(answers: readonly Answer<Partition<T>>[]): Promise<void> {
    const { schema, isValueOnly } = this.#settings;
    // All wake first, or one's messages could make another's late.
    for (const { partition, next, isCaughtUp } of answers)
      if (next > partition.offset || !isCaughtUp) partition.output?.setCaughtUp(false);
    for (const { partition, batches, next, isCaughtUp } of answers) {
      if (this.#cancelling.signal.aborted) return;
      if (next === partition.offset) {
        partition.output?.setCaughtUp(isCaughtUp);
        continue;
      }
      const output = partition.output as SplitOutput<T>;
      const fetched = messagesIn(batches, partition, isValueOnly);
      partition.offset = next;
      const room = output.collectMessages({
        ...fetched,
        schema: schema as DeserializationSchema<T, unknown>,
      });
      if (next < partition.end) output.setCaughtUp(isCaughtUp);
      else output.release();
      await room;
    }
  }

  /** Takes its share of the partitions that it has not met. */
  async #discover(consumer: Consumer): Promise<ClusterMetadata> {
    const { topics, discoveryMs } = this.#settings;
    const metadata = await consumer.metadata({ topics: [...topics], forceUpdate: true });
    for (const topic of topics) {
      const count = metadata.topics.get(topic)?.partitionsCount ?? 0;
      const known = this.#counts.get(topic);
      if (known !== undefined && (count <= known || this.isBounded)) continue;
      const ranges = await this.#rangesOf(consumer, topic, known !== undefined);
      this.#partitions.push(...ranges.slice(known).filter((range) => this.#isOwn(range)));
      this.#counts.set(topic, ranges.length);
    }
    this.#discoverAt = Date.now() + discoveryMs;
    return metadata;
  }

  /** A partition that is newer than the job is read from its beginning, or not at all if the input has an end. */
  async #rangesOf(consumer: Consumer, topic: string, isKnown: boolean): Promise<Range[]> {
    const { start, end } = this.#settings;
    const restored = this.#restored.filter((range) => range.topic === topic);
    const isNew = !isKnown && restored.length === 0;
    const offsets = await (isNew ? start : OffsetsInitializer.earliest()).lookUp(consumer, topic);
    const hasEnds = restored.some((range) => range.end < Infinity);
    const ends = end && !hasEnds ? await end.lookUp(consumer, topic) : [];
    return offsets.map((offset, partition) => {
      const stored = restored.find((range) => range.partition === partition);
      const itsEnd = end ? (ends[partition] ?? stored?.end ?? 0) : Infinity;
      return { topic, partition, offset: stored?.offset ?? offset, end: itsEnd };
    });
  }

  /** Each topic's partitions go round the subtasks, from where those of the topic before began. */
  #isOwn({ topic, partition }: Range): boolean {
    const context = this.getRuntimeContext();
    const turn = this.#settings.topics.indexOf(topic) + partition;
    return turn % context.getNumberOfParallelSubtasks() === context.getIndexOfThisSubtask();
  }
}

/** What cannot be asked is not known to be silent. */
function doubt(partitions: readonly Partition<unknown>[]): void {
  for (const { output } of partitions) output?.setCaughtUp(false);
}
