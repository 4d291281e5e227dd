// The same topic read with nothing but @platformatic/kafka.

import { randomUUID } from 'node:crypto';
import { Consumer, type fetchV17 } from '@platformatic/kafka';

export interface Topic {
  readonly servers: string;
  readonly name: string;
  readonly messages: number;
}

type Visit = (value: Buffer) => void;

function consumerOf({ servers }: Topic): Consumer {
  return new Consumer({ clientId: 'bench', bootstrapBrokers: [servers], groupId: randomUUID() });
}

/** As the client's manual reads a topic. */
export async function streamAll(topic: Topic, visit: Visit): Promise<void> {
  const consumer = consumerOf(topic);
  const options = { mode: 'earliest', autocommit: false, maxWaitTime: 100 } as const;
  let left = topic.messages;
  for await (const { value } of await consumer.consume({ topics: [topic.name], ...options })) {
    visit(value);
    if (--left === 0) break;
  }
  await consumer.close(true);
}

/** With the requests that the source makes, and like it one ahead. It is the least that reading can cost. */
export async function fetchAll(topic: Topic, visit: Visit): Promise<void> {
  const consumer = consumerOf(topic);
  const found = (await consumer.metadata({ topics: [topic.name] })).topics.get(topic.name);
  const offsets = new Array<bigint>(found?.partitionsCount ?? 0).fill(0n);
  const limits = { currentLeaderEpoch: -1, lastFetchedEpoch: -1, partitionMaxBytes: 2 ** 20 };
  const ask = (): Promise<fetchV17.FetchResponse> => {
    const partitions = offsets.map((fetchOffset, partition) => ({
      partition,
      fetchOffset,
      ...limits,
    }));
    return consumer.fetch({ node: 1, topics: [{ topicId: found?.id ?? '', partitions }] });
  };
  for (let asked: Promise<fetchV17.FetchResponse> | undefined = ask(); asked; ) {
    const { responses }: fetchV17.FetchResponse = await asked;
    const [{ partitions }] = responses;
    for (const { partitionIndex, records } of partitions)
      for (const batch of records ?? []) offsets[partitionIndex] += BigInt(batch.records.length);
    asked = offsets.reduce((a, b) => a + b) < topic.messages ? ask() : undefined;
    for (const { records } of partitions)
      for (const batch of records ?? [])
        for (const { value } of batch.records) visit(value as Buffer);
  }
  await consumer.close();
}
