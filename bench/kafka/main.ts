// A job that reads a Kafka topic, beside the bare client. docs/performance.md explains the method.

import { cpus } from 'node:os';
import { Producer } from '@platformatic/kafka';
import {
  count,
  defineJob,
  JsonDeserializationSchema,
  memoryStorage,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { KafkaSource, OffsetsInitializer } from 'millrace/connectors/kafka';
import type { Order } from '../../examples/spend/job.ts';
import { startKafka, withAdmin } from '../../test/services/servers/kafka.ts';
import { BOUND_MS, orderColumns, orderObjects, SIZE_MS, type Spend } from '../events.ts';
import { millrace } from '../millrace.ts';
import { type Entrant, race } from '../race.ts';
import { grouped, RATES_HEAD, rateLine } from '../tables.ts';
import { fetchAll, streamAll, type Topic } from './bare-client.ts';

const MESSAGES = 1_000_000;
const KEYS = 1000;
const PARTITIONS = 4;
const REQUEST_MESSAGES = 2000;
const ROUNDS = 7;

/** Gives the bytes of all its values. */
async function fill({ servers, name }: Topic): Promise<number> {
  await withAdmin(servers, (admin) =>
    admin.createTopics({ topics: [name], partitions: PARTITIONS, replicas: 1 }),
  );
  const values = orderObjects(orderColumns(KEYS, MESSAGES)).map((order) =>
    Buffer.from(JSON.stringify(order)),
  );
  const producer = new Producer({
    clientId: 'bench',
    bootstrapBrokers: [servers],
    retries: 20,
    retryDelay: 200,
  });
  for (let at = 0; at < values.length; at += REQUEST_MESSAGES) {
    const partition = (at / REQUEST_MESSAGES) % PARTITIONS;
    const messages = values
      .slice(at, at + REQUEST_MESSAGES)
      .map((value) => ({ topic: name, partition, value }));
    await producer.send({ messages });
  }
  await producer.close();
  return values.reduce((total, { length }) => total + length, 0);
}

function jobOn({ servers, name }: Topic): Entrant {
  const job = defineJob((env) => {
    const source = KafkaSource.builder()
      .setBootstrapServers(servers)
      .setTopics(name)
      .setBounded(OffsetsInitializer.latest())
      .setValueOnlyDeserializer(new JsonDeserializationSchema<Order>())
      .build();
    env
      .fromSource(
        source,
        WatermarkStrategy.forBoundedOutOfOrderness(BOUND_MS).withTimestampAssigner('ts'),
      )
      .keyBy('user')
      .window(TumblingEventTimeWindows.of(SIZE_MS))
      .aggregate({ orders: count(), total: sum('money') })
      .output('spend');
  });
  return {
    name: 'Millrace',
    run: (take, firing) =>
      millrace(job, async () => {}, { storage: memoryStorage() }).run(take, firing),
  };
}

/** The job's rows, with no watermarks or checkpoints. */
function summing(name: string, read: typeof fetchAll, topic: Topic): Entrant {
  return {
    name,
    async run(take) {
      const windows = new Map<number, Map<string, Spend>>();
      await read(topic, (value) => {
        const { user: key, ts, money } = JSON.parse(value.toString());
        const start = ts - (ts % SIZE_MS);
        const rows = windows.get(start) ?? new Map();
        if (rows.size === 0) windows.set(start, rows);
        const row = rows.get(key) ?? { key, start, end: start + SIZE_MS, orders: 0, total: 0 };
        if (row.orders++ === 0) rows.set(key, row);
        row.total += money;
      });
      for (const rows of windows.values()) take([...rows.values()]);
    },
  };
}

/** It parses nothing. Its one row has how many messages and bytes it has seen. */
function counting(name: string, read: typeof fetchAll, topic: Topic, bytes: number): Entrant {
  const rowOf = (orders: number, total: number): Spend => ({
    key: '',
    start: 0,
    end: 0,
    orders,
    total,
  });
  return {
    name,
    reference: (take) => take([rowOf(topic.messages, bytes)]),
    async run(take) {
      const row = rowOf(0, 0);
      await read(topic, ({ length }) => {
        row.orders++;
        row.total += length;
      });
      take([row]);
    },
  };
}

const kafka = await startKafka(true);
try {
  const topic = { servers: kafka.servers, name: 'orders', messages: MESSAGES };
  const bytes = await fill(topic);
  const entrants = [
    jobOn(topic),
    counting("the client's stream, only counting", streamAll, topic, bytes),
    summing("the client's stream, JSON.parse and a Map", streamAll, topic),
    counting('its raw fetches, only counting', fetchAll, topic, bytes),
    summing('its raw fetches, JSON.parse and a Map', fetchAll, topic),
  ];
  const [own, ...rivals] = await race(entrants, ROUNDS);
  console.log(
    `${grouped(MESSAGES)} messages on Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}.`,
  );
  console.log(RATES_HEAD);
  for (const [at, { wholeMs }] of rivals.entries()) {
    const [ours, theirs] = [own.wholeMs, wholeMs].map(({ median }) => MESSAGES / median / 1000);
    const spreads = [own.wholeMs.spread, wholeMs.spread];
    const rival = entrants[at + 1].name;
    console.log(
      rateLine({
        work: 'Kafka',
        keys: KEYS,
        rows: [own.rows],
        rival,
        ours,
        theirs,
        ratio: ours / theirs,
        spreads,
      }),
    );
  }
} finally {
  await kafka.stop();
}
