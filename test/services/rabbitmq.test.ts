import * as m from 'millrace';
import { RMQConnectionConfig, RMQSink, RMQSource } from 'millrace/connectors/rabbitmq';
import { afterAll, describe, expect, test } from 'vitest';
import { glassStorage } from '../support/storage.ts';
import { queuesAt } from './rabbitmq-queues.ts';
import { freePorts, HOST, PASSWORD, USER } from './servers/daemon.ts';
import { startRabbit } from './servers/rabbitmq.ts';
import {
  cutPower,
  dam,
  expectNoSecret,
  expectToLeave,
  freshName,
  json,
  numbers,
  pause,
  refusalOf,
  start,
} from './support.ts';

const rabbit = await startRabbit();
afterAll(() => rabbit.stop());
const queues = queuesAt(rabbit.uri);
const text = new m.SimpleStringSchema();
const builder = () => new RMQConnectionConfig.Builder().setUri(rabbit.uri);
const config = builder().build();
const withIds = (texts) => texts.map((one) => [one, `id ${one}`]);
const queueWith = (texts) => queues.write(freshName('queue'), withIds(texts));
const textsIn = async (queue) => (await queues.take(queue)).map((message) => message.text);

const reading = (source, interval) => (env) => {
  if (interval) env.enableCheckpointing(interval);
  env.addSource(source).output('out');
};
const delivered = (running) => async () => (await running.status()).operators[0].recordsIn;

describe('a source', () => {
  test.each([
    [true, 50, 1, 'exactly once.'],
    [true, 50, 2, 'at least once. Exactly once takes setParallelism(1) on the source.'],
    [false, 50, 1, 'at least once. Exactly once takes correlation ids.'],
    [true, 0, 1, 'with no guarantee, because the job takes no checkpoints.'],
  ])(
    'says its guarantee, and acknowledges all: ids %s, checkpoints %i, subtasks %i',
    async (hasIds, interval, parallelism, words) => {
      const queue = await queueWith(numbers(50));
      const running = await start(reading(new RMQSource(config, queue, hasIds, text), interval), {
        parallelism,
      });
      expect(running.warnings).toEqual([`The queue "${queue}" is read ${words}`]);
      await expect
        .poll(async () => (await running.rows()).toSorted((a, b) => a - b))
        .toEqual(numbers(50));
      await running.close();
      expect(await textsIn(queue)).toEqual([]);
    },
  );

  test('acknowledges nothing before its checkpoint is stored', async () => {
    const queue = await queueWith(numbers(3));
    const storage = glassStorage();
    const running = await start(reading(new RMQSource(config, queue, true, text)), { storage });
    storage.beforeCommit = () => Promise.reject(new Error('The disk is full.'));
    await expect.poll(async () => (await running.status()).state).toBe('failed');
    await expect.poll(() => queues.countOf(queue)).toBe(3);
  });

  test.each([
    [true, ['3']],
    [false, numbers(4)],
  ])(
    'after a crash between checkpoint and acknowledgement, with ids %s, gives %j',
    async (hasIds, expected) => {
      const queue = await queueWith(numbers(3));
      const storage = glassStorage();
      const job = (env) => {
        env.enableCheckpointing('1h').setRestartStrategy(m.RestartStrategies.noRestart());
        reading(new RMQSource(config, queue, hasIds, text))(env);
      };
      const first = await start(job, { storage });
      await expect.poll(delivered(first)).toBe(3);
      const left = cutPower(storage);
      await expect(first.close()).rejects.toThrow('The power is cut.');
      await expect.poll(() => queues.countOf(queue)).toBe(3);

      await queues.write(queue, withIds(['3']));
      const second = await start(job, { storage: left() });
      await expect.poll(delivered(second)).toBe(3 + expected.length);
      await second.close();
      expect(await second.rows()).toEqual([...numbers(3), ...expected]);
      expect(await textsIn(queue)).toEqual([]);
    },
  );

  test.each([1, 10])(
    'is not stalled by a prefetch limit of %i, though checkpoints are an hour apart',
    async (limit) => {
      const queue = await queueWith(numbers(100));
      const running = await start(
        reading(new RMQSource(builder().setPrefetchCount(limit).build(), queue, true, text), '1h'),
      );
      await expect.poll(delivered(running)).toBe(100);
    },
  );

  test('leaves messages in the queue while the job is held up', async () => {
    const queue = await queueWith(numbers(1000));
    const held = dam();
    const source = new RMQSource(builder().setPrefetchCount(100).build(), queue, true, text);
    await start((env) => env.enableCheckpointing(50).addSource(source).addSink(held.sink));
    await expect.poll(() => held.seen.length).toBe(1);
    await pause();
    expect(await queues.countOf(queue)).toBeGreaterThanOrEqual(900);
    held.open();
    await expect.poll(() => held.seen).toEqual(numbers(1000));
  });

  test('sends poison to onError with its place, and does not get it again', async () => {
    const queue = await queues.write(freshName('queue'), [
      ['1', 'a'],
      ['{', 'b'],
      ['3'],
      ['4', 'a'],
      ['5', 'c'],
    ]);
    const running = await start(reading(new RMQSource(config, queue, true, json), 50));
    await expect.poll(running.rows).toEqual([1, 5]);
    await running.close();
    expect(await running.dead()).toMatchObject([
      { position: 2, record: '{', error: expect.stringContaining(`queue "${queue}"`) },
      { position: 3, record: '3', error: expect.stringContaining('no correlation id') },
    ]);
    expect(await textsIn(queue)).toEqual([]);
  });

  test('fails with the cause when its queue is deleted', async () => {
    const queue = await queueWith([]);
    const running = await start(reading(new RMQSource(config, queue, text)));
    await queues.withChannel((channel) => channel.deleteQueue(queue));
    await expect.poll(async () => (await running.status()).error).toContain(`no queue '${queue}'`);
  });
});

describe('a sink', () => {
  const writing = (sink) => start((env) => env.input('in').addSink(sink));

  test('declares its queue, and has every message confirmed before the job goes on', async () => {
    const queue = freshName('queue');
    const running = await writing(
      new RMQSink(config, queue, text, {
        computeProperties: (value) => ({ correlationId: value }),
      }),
    );
    await running.send('in', numbers(300));
    expect(await queues.take(queue)).toMatchObject(
      numbers(300).map((one) => ({ text: one, correlationId: one, deliveryMode: 2 })),
    );
  });

  test('sends again what a full queue refuses', async () => {
    const queue = freshName('queue');
    await queues.withChannel((channel) =>
      channel.assertQueue(queue, { maxLength: 2, arguments: { 'x-overflow': 'reject-publish' } }),
    );
    const sending = (await writing(new RMQSink(config, queue, text))).send('in', numbers(5));
    const taken = [];
    await expect.poll(async () => taken.push(...(await textsIn(queue)))).toBe(5);
    await sending;
    expect(taken.toSorted()).toEqual(numbers(5));
  });

  test('routes through an exchange, and sends a message that no queue takes to onError', async () => {
    const queue = await queueWith([]);
    await queues.withChannel((channel) => channel.bindQueue(queue, 'amq.direct', 'known'));
    const running = await writing(
      new RMQSink(config, text, {
        computeExchange: () => 'amq.direct',
        computeRoutingKey: (key) => key,
      }),
    );
    await running.send('in', ['known', 'other', 'known']);
    expect(await textsIn(queue)).toEqual(['known', 'known']);
    expect(await running.dead()).toMatchObject([
      { position: 2, error: expect.stringContaining('No queue takes the routing key "other"') },
    ]);
  });

  test('finds the messages that the broker refuses, and sends them to onError', async () => {
    const queue = freshName('queue');
    const running = await writing(
      new RMQSink(config, queue, text, { computeProperties: (expiration) => ({ expiration }) }),
    );
    await running.send('in', ['900001', 'soon', '900002', 'later', '900003']);
    expect([...new Set(await textsIn(queue))]).toEqual(['900001', '900002', '900003']);
    expect(await running.dead()).toMatchObject(
      [2, 4].map((position) => ({
        position,
        error: expect.stringContaining('invalid expiration'),
      })),
    );
  });

  test('fails with the cause for an exchange that is missing', async () => {
    const running = await writing(
      new RMQSink(config, text, {
        computeExchange: () => 'missing',
        computeRoutingKey: () => 'key',
      }),
    );
    await expect(running.send('in', ['1'])).rejects.toThrow("no exchange 'missing'");
  });

  test('sends what cannot be a message to onError', async () => {
    const queue = freshName('queue');
    const running = await writing(
      new RMQSink(config, queue, text, {
        computeProperties: (value) => ({ correlationId: `${value}` }),
      }),
    );
    await running.send('in', [7, 'x'.repeat(300), 'good']);
    expect(await textsIn(queue)).toEqual(['good']);
    expect(await running.dead()).toMatchObject([{ position: 1 }, { position: 2 }]);
  });
});

describe('the connection', () => {
  const relay = (itsConfig, from, to) => (env) =>
    env
      .addSource(new RMQSource(itsConfig, from, true, text))
      .addSink(new RMQSink(itsConfig, to, text));

  test('takes TLS and a password, which stays out of status, warnings and state', async () => {
    const [from, to] = [await queueWith(['1']), await queueWith([])];
    const secured = builder().setUri(rabbit.securedUri).setSocketOptions({ ca: rabbit.ca }).build();
    const running = await start(relay(secured, from, to), { storage: m.memoryStorage() });
    await expect.poll(() => textsIn(to)).toEqual(['1']);
    await expectNoSecret(running);
  });

  test('fails with the cause for a wrong address, password, certificate, virtual host or queue', async () => {
    const queue = await queueWith([]);
    const refusal = (itsBuilder, from = queue) => refusalOf(relay(itsBuilder.build(), from, queue));
    const [port] = await freePorts(1);
    const byParts = new RMQConnectionConfig.Builder()
      .setHost(HOST)
      .setPort(port)
      .setUserName(USER)
      .setPassword(PASSWORD);
    expect(await refusal(byParts)).toContain(`RabbitMQ at ${HOST}:${port}: connect ECONNREFUSED`);
    expect(await refusal(builder().setPassword(`${PASSWORD}!`))).toContain('Login was refused');
    expect(await refusal(builder().setUri(rabbit.securedUri))).toContain('self-signed certificate');
    expect(await refusal(builder().setVirtualHost('missing'))).toContain('virtual host');
    expect(await refusal(builder(), 'missing')).toContain("no queue 'missing'");
  });

  test('is made again after the broker has been down, and what it delivers again counts once', async () => {
    const [from, to] = [await queueWith(numbers(5)), await queueWith([])];
    const running = await start((env) => {
      env
        .enableCheckpointing('1h')
        .addSource(new RMQSource(config, from, true, text))
        .output('out');
      env.input('in').addSink(new RMQSink(config, to, text));
    });
    await expect.poll(delivered(running)).toBe(5);
    let sending: Promise<void>;
    await rabbit.restart(() => {
      sending = running.send('in', ['sent']);
    });
    await queues.write(from, withIds(['5']));
    await expect.poll(delivered(running)).toBe(6);
    await running.close();
    await sending;
    expect([await running.rows(), await textsIn(from), await textsIn(to)]).toEqual([
      numbers(6),
      [],
      ['sent'],
    ]);
    expect(running.warnings.join()).toContain('Connecting again to RabbitMQ');
  });
});

test('a job can be closed, and its process end, while the server does not answer', async () => {
  const source = `new RMQSource(new RMQConnectionConfig.Builder().setUri('${rabbit.uri}').build(), '${await queueWith(['1'])}', String)`;
  await expectToLeave(
    rabbit,
    "import { RMQConnectionConfig, RMQSource } from 'millrace/connectors/rabbitmq';",
    `env.addSource(${source}).print();`,
  );
});
