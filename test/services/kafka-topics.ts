// Writes and reads topics with the bare client.

import { Consumer, Producer } from '@platformatic/kafka';
import { withAdmin } from './servers/kafka.ts';

const IS_CONTROL = 32;
const bytesOf = (value) => (typeof value === 'string' ? Buffer.from(value) : (value ?? undefined));

export function topicsAt(servers) {
  const options = { clientId: 'test', bootstrapBrokers: [servers], retries: 20, retryDelay: 100 };
  const using = async (client, work) => {
    try {
      return await work(client);
    } finally {
      await client.close();
    }
  };
  const messagesOf = (topic, partition, values) =>
    values.map((one) => {
      const isWhole = typeof one === 'object' && one !== null && 'value' in one;
      const { value, key, timestamp, headers = {} } = isWhole ? one : { value: one };
      const isRecord = typeof value === 'object' && value !== null && !Buffer.isBuffer(value);
      return {
        topic,
        partition,
        key: bytesOf(key),
        value: bytesOf(isRecord ? JSON.stringify(value) : value),
        headers: new Map(Object.entries(headers).map((pair) => pair.map(bytesOf))),
        timestamp: timestamp === undefined ? undefined : BigInt(timestamp),
      };
    });
  const hasLeaders = (topic, count) =>
    using(new Consumer({ ...options, groupId: 'test' }), async (consumer) => {
      for (;;) {
        consumer.clearMetadata();
        const found = await consumer.listOffsets({ topics: [topic] }).catch(() => undefined);
        if (found?.get(topic).length === count) return topic;
      }
    });
  return {
    async create(topic, partitions = 1, configs = {}) {
      const settings = Object.entries(configs).map(([name, value]) => ({ name, value }));
      await withAdmin(servers, (admin) =>
        admin.createTopics({ topics: [topic], partitions, replicas: 1, configs: settings }),
      );
      return hasLeaders(topic, partitions);
    },
    async grow(topic, count) {
      await withAdmin(servers, (admin) =>
        admin.createPartitions({ topics: [{ name: topic, count, assignments: null }] }),
      );
      await hasLeaders(topic, count);
    },
    /** Each is a record, text, bytes, null, or `{ value, key, timestamp, headers }`. */
    write: (topic, partition, values, more = {}) =>
      using(new Producer({ ...options, ...more }), async (producer) => {
        for (let at = 0; at < values.length; at += 2000)
          await producer.send({
            messages: messagesOf(topic, partition, values.slice(at, at + 2000)),
            acks: -1,
          });
      }),
    /** Gives the function that commits or aborts it. */
    async begin(topic, values) {
      const producer = new Producer({ ...options, idempotent: true, timeout: 300_000 });
      const transaction = await producer.beginTransaction({ producerId: -1n, producerEpoch: -1 });
      await transaction.send({ messages: messagesOf(topic, 0, values) });
      return (ending) => using(producer, () => transaction[ending]());
    },
    committed: (groupId, topic, partitions = [0]) =>
      using(new Consumer({ ...options, groupId }), async (consumer) =>
        (await consumer.listCommittedOffsets({ topics: [{ topic, partitions }] }))
          .get(topic)
          .map(Number),
      ),
    /** All that is committed. */
    read: (topic) =>
      using(new Consumer({ ...options, groupId: 'test' }), async (consumer) => {
        const topicId = (await consumer.metadata({ topics: [topic] })).topics.get(topic).id;
        const ends = (await consumer.listOffsets({ topics: [topic] })).get(topic);
        const found = [];
        for (const [partition, end] of ends.entries()) {
          for (let fetchOffset = 0n; fetchOffset < end; ) {
            const asked = {
              partition,
              fetchOffset,
              currentLeaderEpoch: -1,
              lastFetchedEpoch: -1,
              partitionMaxBytes: 2 ** 24,
            };
            const { responses } = await consumer.fetch({
              node: 1,
              topics: [{ topicId, partitions: [asked] }],
            });
            for (const batch of responses[0].partitions[0].records) {
              fetchOffset = batch.firstOffset + BigInt(batch.lastOffsetDelta + 1);
              for (const { key, value, headers, timestampDelta } of batch.attributes & IS_CONTROL
                ? []
                : batch.records) {
                found.push({
                  partition,
                  key: key?.toString(),
                  value: value?.toString(),
                  headers: headers.map((pair) => pair.map((bytes) => bytes?.toString())),
                  timestamp: Number(batch.firstTimestamp + timestampDelta),
                });
              }
            }
          }
        }
        return found;
      }),
  };
}
