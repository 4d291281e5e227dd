import { setTimeout as sleep } from 'node:timers/promises';
import { Consumer } from '@platformatic/kafka';
import * as m from 'millrace';
import * as k from 'millrace/connectors/kafka';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { crashingOnce } from '../support/sources.ts';
import { topicsAt } from './kafka-topics.ts';
import { freePorts, HOST, PASSWORD, USER } from './servers/daemon.ts';
import { startKafka, withAdmin } from './servers/kafka.ts';
import {
  collect,
  crashBeforeCommit,
  dam,
  expectNoSecret,
  expectToLeave,
  freshName,
  json,
  numbers,
  pause,
  refusalOf,
  start,
  untimed,
} from './support.ts';

const kafka = await startKafka();
afterAll(() => kafka.stop());
const topics = topicsAt(kafka.servers);
const { earliest, latest, timestamp, committedOffsets } = k.OffsetsInitializer;
const text = new m.SimpleStringSchema();
const sorted = (rows) => rows.toSorted((a, b) => a - b);

async function topicWith(...partitions) {
  const topic = await topics.create(freshName('topic'), partitions.length);
  for (const [partition, values] of partitions.entries())
    await topics.write(topic, partition, values);
  return topic;
}

const sourceOf = (topic, schema = text) =>
  k.KafkaSource.builder()
    .setBootstrapServers(kafka.servers)
    .setTopics(topic)
    .setValueOnlyDeserializer(schema);
const readAll = (builder, options) =>
  collect((env) => env.fromSource(builder.setBounded(latest()).build(), untimed), options);
const follow = (builder, options) =>
  start((env) => env.fromSource(builder.build(), untimed).output('out'), options);
const schemaFor = (topic) =>
  k.KafkaRecordSerializationSchema.builder().setTopic(topic).setValueSerializationSchema(text);
const sinkOf = (topic, guarantee, schema = schemaFor(topic)) =>
  k.KafkaSink.builder()
    .setBootstrapServers(kafka.servers)
    .setRecordSerializer(schema.build())
    .setDeliveryGuarantee(guarantee)
    .setTransactionalIdPrefix(topic);
const valuesIn = async (topic) => (await topics.read(topic)).map(({ value }) => value);

describe('a source', () => {
  test.each([1, 2, 5])(
    'spreads the partitions of its topics over %i subtasks',
    async (parallelism) => {
      const both = [
        await topicWith(numbers(10), numbers(10, 10), []),
        await topicWith(numbers(10, 20)),
      ];
      class Subtask extends m.RichMapFunction {
        map = (value) => [value, this.getRuntimeContext().getIndexOfThisSubtask()];
      }
      const source = sourceOf(both).setBounded(latest()).build();
      const { rows } = await collect((env) => env.fromSource(source, untimed).map(new Subtask()), {
        parallelism,
      });
      expect(sorted(rows.map(([value]) => value))).toEqual(numbers(30));
      expect(new Set(rows.map(([, subtask]) => subtask)).size).toBe(Math.min(parallelism, 2));
    },
  );

  test('begins and ends where it is told to', async () => {
    const stamped = (...times) => times.map((time) => ({ value: `${time}`, timestamp: time }));
    const topic = await topicWith(stamped(10, 20, 30), stamped(5));
    const from = async (offsets) =>
      sorted((await readAll(sourceOf(topic).setGroupId(topic).setStartingOffsets(offsets))).rows);
    expect(await from(earliest())).toEqual(['5', '10', '20', '30']);
    expect(await from(latest())).toEqual([]);
    expect(await from(timestamp(15))).toEqual(['20', '30']);
    expect(await from(committedOffsets('LATEST'))).toEqual([]);
    expect(await from(committedOffsets('EARLIEST'))).toEqual(['5', '10', '20', '30']);
    await expect(from(committedOffsets())).rejects.toThrow(
      `The group "${topic}" has no offset for partition 0`,
    );

    const early = sourceOf(topic).setGroupId(topic).setBounded(timestamp(20)).build();
    expect(
      sorted(
        (await collect((env) => env.fromSource(early, untimed), { storage: m.memoryStorage() }))
          .rows,
      ),
    ).toEqual(['5', '10']);
    await expect.poll(() => topics.committed(topic, topic, [0, 1])).toEqual([1, 1]);
    expect(await from(committedOffsets())).toEqual(['20', '30']);
  });

  test('goes on from a savepoint at another parallelism, and reads new partitions from their beginning', async () => {
    const topic = await topicWith(['old'], []);
    const source = sourceOf(topic).setStartingOffsets(latest()).setPartitionDiscoveryInterval(100);
    const first = await follow(source, { parallelism: 3 });
    await topics.write(topic, 1, ['1']);
    await topics.grow(topic, 3);
    await topics.write(topic, 2, ['2']);
    await expect.poll(async () => sorted(await first.rows())).toEqual(['1', '2']);
    const savepoint = await first.savepoint();
    await first.close();

    await topics.grow(topic, 4);
    for (const partition of [0, 1, 2, 3])
      await topics.write(topic, partition, [`${partition + 3}`]);
    const second = await follow(source, { parallelism: 2, savepoint });
    await expect.poll(async () => sorted(await second.rows())).toEqual(['3', '4', '5', '6']);
  });

  test('reads only what is committed', async () => {
    const topic = await topicWith(['1']);
    await (await topics.begin(topic, ['aborted']))('abort');
    await (await topics.begin(topic, ['2']))('commit');
    const end = await topics.begin(topic, ['3']);
    await topics.write(topic, 0, ['4']);
    const running = await follow(sourceOf(topic));
    await expect.poll(running.rows).toEqual(['1', '2']);
    await end('commit');
    await expect.poll(running.rows).toEqual(['1', '2', '3', '4']);
  });

  test('gives keys, headers, tombstones and timestamps, from compressed batches too', async () => {
    const topic = await topicWith([]);
    const messages = [
      { key: 'k', value: 'v', headers: { h: 'x' }, timestamp: 7 },
      { key: 'k', value: null, timestamp: 8 },
    ];
    await topics.write(topic, 0, messages, { compression: 'gzip' });
    const [key, value, h] = ['k', 'v', 'x'].map((letter) => new TextEncoder().encode(letter));
    expect((await readAll(sourceOf(topic).setDeserializer((record) => record))).rows).toEqual([
      { topic, partition: 0, offset: 0, timestamp: 7, key, value, headers: { h } },
      { topic, partition: 0, offset: 1, timestamp: 8, key, value: null, headers: {} },
    ]);
    const stamps = await collect((env) =>
      env
        .fromSource(
          sourceOf(topic).setBounded(latest()).build(),
          m.WatermarkStrategy.forMonotonousTimestamps(),
        )
        .process((record, ctx, out) => out.collect([record, ctx.timestamp()])),
    );
    expect(stamps.rows).toEqual([['v', 7]]);
  });

  test("takes the broker's time from a topic that stamps messages itself", async () => {
    const topic = await topics.create(freshName('topic'), 1, {
      'message.timestamp.type': 'LogAppendTime',
    });
    const before = Date.now();
    await topics.write(
      topic,
      0,
      [1, 2].map((time) => ({ value: 'v', timestamp: time })),
    );
    const { rows } = await readAll(
      sourceOf(topic).setDeserializer((record) => record.timestamp >= before),
    );
    expect(rows).toEqual([true, true]);
  });

  test('sends a poison message to onError with its partition and offset', async () => {
    const topic = await topicWith([], [{ n: 1 }, '{"n":', { n: 2 }]);
    const { rows, dead } = await readAll(sourceOf(topic, json));
    expect(rows).toEqual([{ n: 1 }, { n: 2 }]);
    expect(dead).toMatchObject([
      { position: 1, record: '{"n":', error: expect.stringContaining(`partition 1 of "${topic}"`) },
    ]);
    await expect(readAll(sourceOf(topic, json), { onError: 'fail' })).rejects.toThrow(
      `partition 1 of "${topic}", offset 1`,
    );
  });

  test('says so when its offset has been deleted', async () => {
    const topic = await topicWith(['1']);
    const first = await follow(sourceOf(topic).setGroupId(topic), { storage: m.memoryStorage() });
    await expect.poll(first.rows).toEqual(['1']);
    const savepoint = await first.savepoint();
    await first.close();
    await topics.write(topic, 0, ['2', '3']);
    await withAdmin(kafka.servers, (admin) =>
      admin.deleteRecords({
        topics: [{ name: topic, partitions: [{ partition: 0, offset: 2n }] }],
      }),
    );
    const second = await follow(sourceOf(topic), { savepoint });
    await expect
      .poll(async () => (await second.status()).error)
      .toContain(`Partition 0 of "${topic}" has no offset 1`);
    const reset = sourceOf(topic)
      .setGroupId(topic)
      .setStartingOffsets(committedOffsets('EARLIEST'));
    expect((await readAll(reset)).rows).toEqual(['3']);
  });

  test('keeps to the latest offsets that it first found, though it fails at its first message', async () => {
    const topic = await topicWith(['old']);
    const source = sourceOf(topic).setStartingOffsets(latest()).build();
    const [failingOnce, seen] = [crashingOnce(() => true), []];
    await start(
      (env) => {
        env
          .enableCheckpointing('1h')
          .setRestartStrategy(m.RestartStrategies.fixedDelayRestart(1, 1));
        failingOnce(env.fromSource(source, untimed)).addSink((value) => seen.push(value));
      },
      { onError: 'fail' },
    );
    await topics.write(topic, 0, ['1', '2']);
    await expect.poll(() => seen).toEqual(['1', '2']);
  });

  test('leaves the offsets of a group that has members alone, and warns', async () => {
    const topic = await topicWith(['1']);
    const member = new Consumer({
      clientId: 'other',
      bootstrapBrokers: [kafka.servers],
      groupId: topic,
    });
    onTestFinished(() => member.close(true));
    await member.joinGroup({});
    const running = await follow(sourceOf(topic).setGroupId(topic), { storage: m.memoryStorage() });
    await expect.poll(running.rows).toEqual(['1']);
    await running.close();
    expect(running.warnings).toEqual([expect.stringContaining('has not taken the offsets')]);
    expect(await topics.committed(topic, topic)).toEqual([-1]);
  });

  test('reads no further ahead than a few fetches while the job is held up', async () => {
    const topic = await topicWith(numbers(40_000).map((number) => number.padStart(200)));
    const held = dam();
    const running = await start((env) =>
      env.fromSource(sourceOf(topic).build(), untimed).addSink(held.sink),
    );
    await expect.poll(() => held.seen.length).toBe(1);
    await pause();
    expect((await running.status()).operators[0].recordsIn).toBeLessThan(5000);
    held.open();
    await expect.poll(() => held.seen.length).toBe(40_000);
  });
});

describe('each partition has its own watermark', () => {
  const events = (count, stepMs) =>
    Array.from({ length: count }, (_, at) => ({ ts: at * stepMs, padding: 'x'.repeat(100) }));
  const strategy = m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts');
  const counting = (topic, itsStrategy, options) =>
    start(
      (env) =>
        env
          .fromSource(sourceOf(topic, json).build(), itsStrategy)
          .windowAll(m.TumblingEventTimeWindows.of(10_000))
          .aggregate({ events: m.count() })
          .map(({ events }) => events)
          .output('out'),
      options,
    );

  test.each([1, 2, 4])(
    'so a quiet one does not stall windows, with %i subtasks',
    async (parallelism) => {
      const topic = await topicWith(events(21, 1000), [], events(1, 0));
      const running = await counting(topic, strategy.withIdleness(200), { parallelism });
      await expect.poll(running.rows).toEqual([11, 10]);
      await topics.write(topic, 1, [{ ts: 25_000 }, { ts: 30_000 }]);
      await expect.poll(running.rows).toEqual([11, 10, 2]);
    },
  );

  test('and without idleness, status says which holds time back', async () => {
    const topic = await topicWith(events(21, 1000), events(1, 0));
    const running = await counting(topic, strategy);
    const source = async () => (await running.status()).operators[0];
    await expect.poll(source).toMatchObject({
      recordsOut: 22,
      eventTime: expect.stringContaining(`partition 1 of "${topic}"`),
    });
    expect(await running.rows()).toEqual([]);
  });

  test.each([1, 3])('which goes with it to another subtask, of %i', async (parallelism) => {
    const topic = await topicWith([{ ts: 100_000 }], [{ ts: 1000 }]);
    const first = await counting(topic, strategy, { parallelism: 2 });
    await expect.poll(async () => (await first.status()).operators[0].recordsOut).toBe(2);
    const savepoint = await first.savepoint();
    await first.close();
    await topics.write(topic, 1, [{ ts: 15_000 }]);
    await expect
      .poll((await counting(topic, strategy, { parallelism, savepoint })).rows)
      .toEqual([1]);
  });

  test('and is not idle while its broker is down', async () => {
    const topic = await topicWith(events(11, 1000), []);
    const running = await counting(topic, strategy.withIdleness('20s'));
    await expect.poll(async () => (await running.status()).operators[0].recordsOut).toBe(11);
    await kafka.restart(() => sleep(20_000));
    await topics.write(topic, 1, [{ ts: 0 }, { ts: 10_000 }]);
    await expect.poll(running.rows).toEqual([11]);
  });

  // The slow one takes many fetches, and far longer than the idleness allows.
  test.each([1, 2])(
    "so a fast one does not make a slow one's records late, with %i subtasks",
    async (parallelism) => {
      const topic = await topicWith(events(61, 1000), events(60_001, 1));
      const running = await counting(topic, strategy.withIdleness(1), { parallelism });
      await expect.poll(running.rows).toEqual(Array(6).fill(10_010));
      expect((await running.status()).operators.filter(({ late }) => late)).toEqual([]);
    },
  );
});

describe.each(Object.keys(k.DeliveryGuarantee))('a sink with the guarantee %s', (guarantee) => {
  const writing = async (records, sink, options) => {
    const running = await start((env) => env.input('in').sinkTo(sink.build()), options);
    await running.send('in', records);
    await running.finish();
    return running;
  };

  test("writes keys, headers and tombstones, to the partitions that Java's producer would", async () => {
    const topic = await topicWith([], [], [], [], [], [], []);
    const schema = schemaFor(topic)
      .setKeySerializationSchema(({ key }) => key)
      .setValueSerializationSchema(({ value }) => value)
      .setHeaderProvider(({ key }) => ({ from: key, none: null }));
    const records = [
      { key: 'foobar', value: new Uint8Array([104, 105]) },
      { key: '21', value: null },
    ];
    await writing(records, sinkOf(topic, guarantee, schema), { parallelism: 2 });
    await expect.poll(() => valuesIn(topic)).toHaveLength(2);
    // The keys' murmur2 hashes are -790332482 and -973932308.
    const partitionOf = (hash) => (hash & 0x7fffffff) % 7;
    expect(
      (await topics.read(topic)).toSorted((a, b) => a.key.length - b.key.length),
    ).toMatchObject([
      { partition: partitionOf(-973932308), key: '21', value: undefined },
      {
        partition: partitionOf(-790332482),
        key: 'foobar',
        value: 'hi',
        headers: [
          ['from', 'foobar'],
          ['none', undefined],
        ],
      },
    ]);
  });

  test("goes by the topic's own rules on size, keys and time", async () => {
    const topic = await topics.create(freshName('topic'), 1, {
      'max.message.bytes': '1000',
      'cleanup.policy': 'compact',
    });
    const schema = schemaFor(topic)
      .setKeySerializationSchema(({ key }) => key)
      .setValueSerializationSchema(({ value }) => value);
    const sink = sinkOf(topic, guarantee, schema).build();
    const running = await start((env) =>
      env
        .input('in')
        .assignTimestampsAndWatermarks(untimed.withTimestampAssigner('ts'))
        .sinkTo(sink),
    );
    const [now, value] = [Date.now(), 'x'.repeat(600)];
    await running.send('in', [
      { key: 'a', value, ts: now - 1 },
      { key: 'b', value: value + value, ts: now },
      { key: null, value, ts: now },
      { key: 'd', value, ts: now + 86_400_000 },
    ]);
    await running.finish();
    expect(await running.dead()).toMatchObject([{ position: 2 }, { position: 3 }]);
    await expect
      .poll(() => topics.read(topic))
      .toMatchObject([
        { key: 'a', timestamp: now - 1 },
        { key: 'd', timestamp: expect.toSatisfy((time) => time >= now && time <= Date.now()) },
      ]);
  });

  test('keeps order through many requests, and sends what cannot be a message to onError', async () => {
    const topic = await topicWith([]);
    const good = numbers(6000).map((number) => number.padStart(500));
    const running = await writing(['x'.repeat(2 ** 21), 7, ...good], sinkOf(topic, guarantee), {
      storage: m.memoryStorage(),
    });
    await expect.poll(() => valuesIn(topic)).toEqual(good);
    expect(await running.dead()).toMatchObject([
      { position: 1, error: expect.stringContaining('over the limit') },
      { position: 2, record: 7, error: expect.stringContaining('a string or bytes') },
    ]);
  });
});

describe('exactly-once', () => {
  const jobTo = (sink) => (env) => env.input('in').sinkTo(sink.build());
  const forget = (topic) =>
    withAdmin(kafka.servers, (admin) => admin.deleteGroups({ groups: [`${topic}-commits`] }));

  test('holds for a crash between checkpoint and commit, and for one right after the commit', async () => {
    const topic = await topicWith([]);
    const job = jobTo(sinkOf(topic, 'EXACTLY_ONCE'));
    const left = await crashBeforeCommit(job, ['1', '2']);
    expect(await valuesIn(topic)).toEqual([]);
    for (const more of ['3', '4']) {
      const running = await start(job, { storage: left(), commit: 'checkpoint' });
      await running.send('in', [more]);
      await running.close();
    }
    await expect.poll(() => valuesIn(topic)).toEqual(['1', '2', '3', '4']);
  });

  test('commits what a checkpoint holds to its own topic, though the job now has another', async () => {
    const [before, after] = [await topicWith([]), await topicWith([])];
    const left = await crashBeforeCommit(jobTo(sinkOf(before, 'EXACTLY_ONCE')), ['1']);
    const sink = sinkOf(after, 'EXACTLY_ONCE').setTransactionalIdPrefix(before);
    const running = await start(jobTo(sink), { storage: left(), commit: 'checkpoint' });
    await running.send('in', ['2']);
    await running.close();
    await expect.poll(() => Promise.all([before, after].map(valuesIn))).toEqual([['1'], ['2']]);
  });

  test("holds after a clean stop that outlasts Kafka's memory, and warns after a crash that does", async () => {
    const topic = await topicWith([]);
    const job = jobTo(sinkOf(topic, 'EXACTLY_ONCE'));
    const storage = m.memoryStorage();
    for (const value of ['1', '2']) {
      await forget(topic).catch(() => {});
      const running = await start(job, { storage });
      await running.send('in', [value]);
      await running.close();
      await expect.poll(() => valuesIn(topic)).toEqual(numbers(Number(value), 1));
      expect(running.warnings).toEqual([]);
    }
    const left = await crashBeforeCommit(job, ['3']);
    await forget(topic);
    expect((await start(job, { storage: left() })).warnings).toEqual([
      expect.stringContaining('may now be sent a second time'),
    ]);
    await expect.poll(() => valuesIn(topic)).toEqual(['1', '2', '3']);
  });

  test('fails the older of two jobs with one prefix', async () => {
    const job = jobTo(sinkOf(await topicWith([]), 'EXACTLY_ONCE'));
    const older = await start(job);
    await start(job);
    await older.send('in', ['1']);
    await expect(older.finish()).rejects.toThrow('Another sink has the transactional id');
  });
});

describe('the connection', () => {
  const secured = (builder, password = PASSWORD) =>
    builder.setBootstrapServers(kafka.securedServers).setClientOptions({
      tls: { ca: kafka.ca },
      sasl: { mechanism: 'PLAIN', username: USER, password },
    });

  test('takes TLS and a password, which stays out of status, warnings and state', async () => {
    const [from, to] = [await topicWith(['1']), await topicWith([])];
    const running = await start((env) => {
      env.enableCheckpointing(50);
      env
        .fromSource(secured(sourceOf(from)).setGroupId(from).build(), untimed)
        .sinkTo(secured(sinkOf(to, 'EXACTLY_ONCE')).build());
    });
    await expect.poll(() => valuesIn(to)).toEqual(['1']);
    await expectNoSecret(running);
  });

  test.each([
    ['source', sourceOf, (env, source) => env.fromSource(source, untimed).print()],
    [
      'sink',
      (topic) => sinkOf(topic, 'AT_LEAST_ONCE'),
      (env, sink) => env.input('in').sinkTo(sink),
    ],
    [
      'exactly-once sink',
      (topic) => sinkOf(topic, 'EXACTLY_ONCE'),
      (env, sink) => env.input('in').sinkTo(sink),
    ],
  ])(
    'of a %s fails with the cause for a wrong address, password, certificate or topic',
    async (_, builderOf, use) => {
      const topic = await topicWith([]);
      const refusal = (builder) => refusalOf((env) => use(env, builder.build()));
      const nowhere = `${HOST}:${(await freePorts(1))[0]}`;
      expect(await refusal(builderOf(topic).setBootstrapServers(nowhere))).toMatch(
        new RegExp(`Kafka at ${nowhere}: .*ECONNREFUSED`),
      );
      expect(await refusal(secured(builderOf(topic), `${PASSWORD}!`))).toContain(
        'Invalid username or password',
      );
      expect(await refusal(secured(builderOf(topic)).setClientOptions({ tls: {} }))).toContain(
        'self-signed certificate',
      );
      expect(await refusal(builderOf('missing'))).toContain('Unknown topic missing');
    },
  );

  test('is made again after the broker has been down, without failing the job', async () => {
    const [from, to] = [await topicWith(['1']), await topicWith([])];
    const running = await start((env) =>
      env
        .fromSource(sourceOf(from).build(), untimed)
        .union(env.input('in'))
        .sinkTo(sinkOf(to, 'AT_LEAST_ONCE').build()),
    );
    await expect.poll(() => valuesIn(to)).toEqual(['1']);
    let sending: Promise<void>;
    await kafka.restart(() => {
      sending = running.send('in', ['2']);
    });
    await sending;
    await topics.write(from, 0, ['3']);
    await expect.poll(async () => [...new Set(await valuesIn(to))]).toEqual(['1', '2', '3']);
    expect(running.warnings[0]).toContain(`Connecting again to Kafka at ${kafka.servers}`);
  });
});

test('a job can be closed, and its process end, while the server does not answer', async () => {
  const source = `KafkaSource.builder().setBootstrapServers('${kafka.servers}').setTopics('${await topicWith(['1'])}')
    .setGroupId('leaving').setValueOnlyDeserializer(String).build()`;
  await expectToLeave(
    kafka,
    "import { KafkaSource } from 'millrace/connectors/kafka';",
    `env.addSource(${source}).print();`,
  );
});
