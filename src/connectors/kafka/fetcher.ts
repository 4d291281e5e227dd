import type { ClusterMetadata, Consumer, fetchV17, RecordsBatch } from '@platformatic/kafka';
import { MillraceError } from 'millrace';
import { describe } from '../../base/errors.ts';
import { hasCode } from './cluster.ts';
import { offsetAfter, type Range } from './records.ts';

/** How long a broker may wait for news. Other requests to it queue behind that. */
const MOST_WAIT_MS = 250;
/** After this long without its answer, a partition is no longer known to have nothing. */
const DOUBT_MS = 4 * MOST_WAIT_MS;
const PARTITION_BYTES = 2 ** 20;
const RESPONSE_BYTES = 8 * 2 ** 20;

export interface Answer<Partition> {
  readonly partition: Partition;
  readonly batches: readonly RecordsBatch[];
  /** The offset that follows them. */
  readonly next: number;
  /** An open transaction's messages count as still to come. */
  readonly isCaughtUp: boolean;
}

interface Round<Partition> {
  readonly leader: number;
  readonly answers: Answer<Partition>[];
}

/** Keeps one request under way at each leader, so that the next is answered while the job works. */
export class Fetcher<Partition extends Range> {
  readonly consumer: Consumer;
  metadata: ClusterMetadata;
  /** Where each is asked for next, which is ahead of where the job is. */
  readonly #offsets = new Map<Partition, number>();
  readonly #rounds = new Map<number, Promise<Round<Partition>>>();
  readonly #highWatermarks = new Map<Partition, bigint>();
  readonly #onDoubt: (partitions: readonly Partition[]) => void;

  constructor(
    consumer: Consumer,
    metadata: ClusterMetadata,
    onDoubt: (partitions: readonly Partition[]) => void,
  ) {
    this.#onDoubt = onDoubt;
    this.consumer = consumer;
    this.metadata = metadata;
  }

  /** The next answers of one leader. Some of the partitions must be short of their ends. */
  async next(partitions: readonly Partition[]): Promise<Answer<Partition>[]> {
    this.#ask(partitions);
    const { leader, answers } = await Promise.race(this.#rounds.values());
    // Asked again, it goes to the back, so that a busy leader cannot keep the others waiting.
    this.#rounds.delete(leader);
    // When a partition moves, both its leaders may answer.
    const news = answers.filter(({ partition, next }) => next >= this.#rangeOf(partition).offset);
    for (const { partition, next } of news) this.#offsets.set(partition, next);
    this.#ask(partitions);
    return news;
  }

  #ask(partitions: readonly Partition[]): void {
    const open = partitions.filter((one) => this.#rangeOf(one).offset < one.end);
    for (const [leader, own] of groupsOf(open, (one) => this.#leaderOf(one))) {
      if (this.#rounds.has(leader)) continue;
      const round = this.#fetch(leader, own).then((answers) => ({ leader, answers }));
      // Nobody may be waiting for it yet, or ever.
      round.catch(() => {});
      this.#rounds.set(leader, round);
    }
  }

  #rangeOf(partition: Partition): Range {
    return { ...partition, offset: this.#offsets.get(partition) ?? partition.offset };
  }

  #leaderOf({ topic, partition }: Range): number {
    const leader = this.metadata.topics.get(topic)?.partitions[partition]?.leader;
    if (leader !== undefined && leader >= 0) return leader;
    const error = new Error(`Partition ${partition} of ${describe(topic)} has no leader.`);
    throw Object.assign(error, { canRetry: true });
  }

  async #fetch(node: number, partitions: readonly Partition[]): Promise<Answer<Partition>[]> {
    const byId = groupsOf(partitions, ({ topic }) => this.metadata.topics.get(topic)?.id as string);
    const topics = Array.from(byId, ([topicId, own]) => ({
      topicId,
      partitions: own.map((one) => ({
        partition: one.partition,
        fetchOffset: BigInt(this.#rangeOf(one).offset),
        currentLeaderEpoch: -1,
        lastFetchedEpoch: -1,
        partitionMaxBytes: PARTITION_BYTES,
      })),
    }));
    const eachIn = (
      response: fetchV17.FetchResponse,
    ): [Partition, fetchV17.FetchResponsePartition][] =>
      response.responses.flatMap(({ topicId, partitions: answered }) =>
        answered.map((answer): [Partition, typeof answer] => [
          byId.get(topicId)?.find((one) => one.partition === answer.partitionIndex) as Partition,
          answer,
        ]),
      );
    const doubt = setTimeout(this.#onDoubt, DOUBT_MS, partitions).unref();
    try {
      const request = { node, topics, maxWaitTime: MOST_WAIT_MS, maxBytes: RESPONSE_BYTES };
      const answered = new Map(eachIn(await this.consumer.fetch(request)));
      return partitions.map((partition) => this.#answerFor(partition, answered.get(partition)));
    } catch (error) {
      const { response } = error as { response?: fetchV17.FetchResponse };
      if (!response || !hasCode(error, 'OFFSET_OUT_OF_RANGE')) throw error;
      const [[lost]] = eachIn(response).filter(([, { errorCode }]) => errorCode === 1);
      throw outOfRange(this.#rangeOf(lost));
    } finally {
      clearTimeout(doubt);
    }
  }

  /** A broker leaves out the partitions of which it has nothing new to say. */
  #answerFor(
    partition: Partition,
    said: fetchV17.FetchResponsePartition | undefined,
  ): Answer<Partition> {
    if (said) this.#highWatermarks.set(partition, said.highWatermark);
    const batches = said?.records ?? [];
    const next = offsetAfter(batches, this.#rangeOf(partition));
    return {
      partition,
      batches,
      next,
      isCaughtUp: next >= (this.#highWatermarks.get(partition) ?? Infinity),
    };
  }
}

function outOfRange({ topic, partition, offset }: Range): MillraceError {
  return new MillraceError(
    `Partition ${partition} of ${describe(topic)} has no offset ${offset}, so messages were deleted before they were read. ` +
      'To go on without them, give the source a new uid(), and the job allowNonRestoredState.',
  );
}

function groupsOf<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
