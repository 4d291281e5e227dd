// Kills the command line ten times in the middle of a job, and each server once, and compares the rows
// with those of an undisturbed run.

import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { jobFile, workplace } from '../support/command-line.ts';
import { watched } from '../support/waiting.ts';
import { topicsAt } from './kafka-topics.ts';
import { queuesAt } from './rabbitmq-queues.ts';
import { type KafkaService, startKafka } from './servers/kafka.ts';
import { type MariaService, startMariaDb } from './servers/mariadb.ts';
import { type RabbitService, startRabbit } from './servers/rabbitmq.ts';

const KILLS = 10;
const USERS = 7;
const WINDOW_MS = 100;
const SLICE = 1000;
const LONGEST_DELAY_MS = 120;

let state = Number(process.env.SEED ?? 1);
function randomBelow(limit) {
  state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
  return Math.floor((state / 2 ** 32) * limit);
}

/** One a millisecond. */
const ordersIn = (slice) =>
  Array.from({ length: SLICE }, (_, at) => slice * SLICE + at).map((ts) => ({
    ts,
    user: `u${ts % USERS}`,
    money: ts % 101,
  }));

/** Input keeps coming while each run lasts. Each is killed at a random moment after it has added to the output. */
async function torment(place, command, { feed, progress, servers }) {
  let slices = 0;
  const feeding = async (isEnough) => {
    const until = isEnough();
    const watch = watched(until);
    for (; watch.state === 'pending'; await sleep(40)) await feed(slices++);
    await until;
  };
  for (let kill = 0; kill < KILLS; kill++) {
    const run = place.start(`${command} --state state --checkpoint-interval 20ms`);
    // Its first addition may be only what the last run left to commit.
    const grows = async () => {
      for (let times = 0; times < 2; times++) {
        const before = await progress();
        await expect
          .poll(async () => run.child.exitCode !== null || (await progress()) > before)
          .toBe(true);
        expect(run.child.exitCode, run.said()).toBe(null);
      }
    };
    await feeding(grows);
    for (const server of kill === KILLS / 2 ? servers : []) {
      await server.restart();
      await feeding(grows);
    }
    await feeding(() => sleep(randomBelow(LONGEST_DELAY_MS)).then(() => run.child.kill('SIGKILL')));
    const { signal, stderr } = await run.ended;
    expect(signal, stderr).toBe('SIGKILL');
    if (kill === KILLS / 2) expect(stderr).toContain('Connecting again');
  }
  return slices;
}

async function runUntil(place, command, isDone) {
  const run = place.start(command);
  await expect
    .poll(async () => run.child.exitCode !== null || (await isDone()), { interval: 200 })
    .toBe(true);
  expect(run.child.exitCode, run.said()).toBe(null);
  run.child.kill('SIGINT');
  await run.ended;
}

describe('from Kafka through windows', () => {
  let kafka: KafkaService;
  let maria: MariaService;
  beforeAll(async () => {
    [kafka, maria] = [await startKafka(), await startMariaDb()];
  });
  afterAll(() => Promise.all([kafka?.stop(), maria?.stop()]));

  const job = (topic, sink) => `import * as K from 'millrace/connectors/kafka';
    import { MySqlSink } from 'millrace/connectors/mysql';
    ${jobFile(`const source = K.KafkaSource.builder().setBootstrapServers('${kafka.servers}').setTopics('${topic}')
        .setGroupId('${topic}').setValueOnlyDeserializer(new M.JsonDeserializationSchema()).build();
      env.fromSource(source, M.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'))
        .keyBy('user').window(M.TumblingEventTimeWindows.of(${WINDOW_MS}))
        .aggregate({ orders: M.count(), total: M.sum('money') }).sinkTo(${sink});`)}`;

  async function compare(name, { create, sinkTo, rowsIn }, servers) {
    const topics = topicsAt(kafka.servers);
    const [topic, troubled, calm] = ['orders', 'troubled', 'calm'].map((stem) => `${stem}_${name}`);
    await topics.create(topic, 3);
    for (const target of [troubled, calm]) await create(target);
    const place = workplace({
      'troubled.ts': job(topic, sinkTo(troubled)),
      'calm.ts': job(topic, sinkTo(calm)),
    });
    const write = (orders) =>
      Promise.all(
        [0, 1, 2].map((partition) =>
          topics.write(
            topic,
            partition,
            orders.filter(({ ts }) => ts % 3 === partition),
          ),
        ),
      );
    const countIn = async (target) => (await rowsIn(target)).length;

    const slices = await torment(place, 'troubled.ts --parallelism 2', {
      feed: (slice) => write(ordersIn(slice)),
      progress: () => countIn(troubled),
      servers,
    });
    // These close the last windows, and their own stay open.
    await write(ordersIn(slices).slice(0, 3));
    const count = ((slices * SLICE) / WINDOW_MS) * USERS;
    await runUntil(
      place,
      'troubled.ts --state state',
      async () => (await countIn(troubled)) >= count,
    );
    await runUntil(place, 'calm.ts --state calm', async () => (await countIn(calm)) >= count);
    const expected = (await rowsIn(calm)).toSorted();
    expect(expected).toHaveLength(count);
    expect(expected.reduce((total, row) => total + JSON.parse(row).orders, 0)).toBe(slices * SLICE);
    expect((await rowsIn(troubled)).toSorted()).toEqual(expected);
  }

  test('to Kafka', async () => {
    const topics = topicsAt(kafka.servers);
    const sinkTo = (topic) => `K.KafkaSink.builder().setBootstrapServers('${kafka.servers}')
      .setDeliveryGuarantee('EXACTLY_ONCE').setTransactionalIdPrefix('${topic}')
      .setRecordSerializer(K.KafkaRecordSerializationSchema.builder().setTopic('${topic}').setKeySerializationSchema(({ key }) => key)
        .setValueSerializationSchema(new M.JsonSerializationSchema()).build()).build()`;
    const rowsIn = async (topic) => (await topics.read(topic)).map(({ value }) => value);
    await compare('kafka', { create: (topic) => topics.create(topic, 2), sinkTo, rowsIn }, [kafka]);
  });

  test('to MySQL', async () => {
    // It has no key, so a row that came twice would stand twice.
    const create = (table) =>
      maria.query(
        `CREATE TABLE ${table} (\`key\` TEXT, start BIGINT, end BIGINT, orders INT, total INT)`,
      );
    const sinkTo = (table) =>
      `new MySqlSink({ connection: '${maria.uri}', table: '${table}', deliveryGuarantee: 'EXACTLY_ONCE' })`;
    const rowsIn = async (table) =>
      (await maria.query(`SELECT * FROM ${table}`)).map((row) => JSON.stringify(row));
    await compare('mysql', { create, sinkTo, rowsIn }, [maria, kafka]);
  });
});

describe('from RabbitMQ', () => {
  let rabbit: RabbitService;
  beforeAll(async () => {
    rabbit = await startRabbit();
  });
  afterAll(() => rabbit?.stop());

  test('to a file', async () => {
    const queues = queuesAt(rabbit.uri);
    const job = (
      queue,
    ) => `import { RMQConnectionConfig, RMQSource } from 'millrace/connectors/rabbitmq';
      ${jobFile(`const config = new RMQConnectionConfig.Builder().setUri('${rabbit.uri}').setPrefetchCount(500).build();
        env.addSource(new RMQSource(config, '${queue}', true, new M.JsonDeserializationSchema())).output('out');`)}`;
    const place = workplace({ 'troubled.ts': job('troubled'), 'calm.ts': job('calm') });
    const write = (queue, orders) =>
      queues.write(
        queue,
        orders.map((order) => [JSON.stringify(order), `${order.ts}`]),
      );
    const command = (name) => `${name}.ts --output out=${name}.ndjson`;
    await write('troubled', []);

    const slices = await torment(place, command('troubled'), {
      feed: (slice) => write('troubled', ordersIn(slice).slice(0, 200)),
      progress: () => place.sizeOf('troubled.ndjson'),
      servers: [rabbit],
    });
    const orders = Array.from({ length: slices }, (_, slice) =>
      ordersIn(slice).slice(0, 200),
    ).flat();
    const last = { ts: 'last' };
    await write('calm', orders);
    for (const [name, itsState] of [
      ['troubled', 'state'],
      ['calm', 'calm'],
    ]) {
      await write(name, [last]);
      await runUntil(
        place,
        `${command(name)} --state ${itsState}`,
        () => place.has(`${name}.ndjson`) && place.text(`${name}.ndjson`).includes('last'),
      );
      expect(await queues.take(name)).toEqual([]);
    }
    expect(place.text('calm.ndjson').trimEnd().split('\n').map(JSON.parse)).toEqual([
      ...orders,
      last,
    ]);
    expect(place.text('troubled.ndjson').split('\n')).toEqual(
      place.text('calm.ndjson').split('\n'),
    );
  });
});
