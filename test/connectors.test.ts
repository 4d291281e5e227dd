// What needs no server. The rest is in services/.

import { inspect } from 'node:util';
import * as m from 'millrace';
import {
  KafkaRecordSerializationSchema,
  KafkaSink,
  KafkaSource,
  OffsetsInitializer,
} from 'millrace/connectors/kafka';
import { MySqlSink, MySqlSource } from 'millrace/connectors/mysql';
import { RMQConnectionConfig, RMQSink, RMQSource } from 'millrace/connectors/rabbitmq';
import { expect, test } from 'vitest';

const SECRET = 'hunter2';
const text = new m.SimpleStringSchema();
const connection = `mysql://me:${SECRET}@127.0.0.1/shop`;
const rabbit = () => new RMQConnectionConfig.Builder().setUri(`amqp://me:${SECRET}@127.0.0.1`);
const sasl = { mechanism: 'PLAIN', username: 'me', password: SECRET };
const source = () =>
  KafkaSource.builder()
    .setBootstrapServers('127.0.0.1:1')
    .setClientOptions({ sasl })
    .setValueOnlyDeserializer(text);
const schema = KafkaRecordSerializationSchema.builder()
  .setTopic('t')
  .setValueSerializationSchema(text)
  .build();
const sink = () =>
  KafkaSink.builder()
    .setBootstrapServers('127.0.0.1:1')
    .setClientOptions({ sasl })
    .setRecordSerializer(schema);
const inJob = (build) => m.defineJob(build).plan({});

test.each([
  [() => source().build(), 'KafkaSource needs setTopics() before build().'],
  [() => source().setTopics('a b'), 'unlike "a b"'],
  [() => source().setBootstrapServers(`kafka://me:${SECRET}@host`), "must be like 'host:9092"],
  [() => source().setStartingOffsets('earliest'), 'takes an OffsetsInitializer'],
  [
    () => source().setTopics('t').setStartingOffsets(OffsetsInitializer.committedOffsets()).build(),
    'needs setGroupId()',
  ],
  [() => source().setValueOnlyDeserializer(m.SimpleStringSchema), 'Give it an instance'],
  [() => sink().setDeliveryGuarantee('exactly-once'), 'Use one of "NONE"'],
  [() => sink().setDeliveryGuarantee('EXACTLY_ONCE').build(), 'needs setTransactionalIdPrefix()'],
  [() => sink().setRecordSerializer(text), 'KafkaRecordSerializationSchema.builder()'],
  [() => rabbit().setUri(`http://me:${SECRET}@host`), "must be like 'amqp://"],
  [() => rabbit().setUri(`amqp://me:${SECRET}%@host`), 'encodeURIComponent'],
  [() => rabbit().setUri(`amqp://${SECRET}:1#x@host`), 'encodeURIComponent'],
  [() => new MySqlSink({ connection: 'mysql://me:1/x@host', table: 't' }), 'encodeURIComponent'],
  [() => rabbit().setHost(`me:${SECRET}@host`), 'setUri()'],
  [() => rabbit().setSocketOptions({ ca: 'pem' }).build(), 'amqps://'],
  [() => rabbit().setPrefetchCount(0), 'from 1 to 65535'],
  [() => new RMQSource(`amqp://me:${SECRET}@host`, 'q', text), 'RMQConnectionConfig.Builder()'],
  [() => new RMQSource(rabbit().build(), 'q', true), 'deserialize()'],
  [() => new RMQSink(rabbit().build(), text, {}), 'computeRoutingKey()'],
  [() => new MySqlSink({ connection: `me:${SECRET}@host`, table: 't' }), "must be like 'mysql://"],
  [() => new MySqlSink({ connection, table: 'a.b.c' }), "'database.table'"],
  [() => new MySqlSink({ connection, table: 't', upsert: true }), 'has no option "upsert"'],
  [() => new MySqlSource({ connection, query: 'SELECT 1' }), 'the option key'],
  [
    () =>
      inJob((env) =>
        env
          .input('in')
          .sinkTo(new MySqlSink({ connection, table: 't' }))
          .setParallelism(2),
      ),
    'runs as one subtask',
  ],
  [
    () => inJob((env) => env.fromSource(source().setTopics('t').build(), 'orders').print()),
    'WatermarkStrategy',
  ],
])('a wrong setting is refused with the remedy, and without the password: %#', (make, words) => {
  expect(make).toThrow(words);
  expect(make).not.toThrow(SECRET);
});

test('a connector that is printed shows no password', () => {
  const config = rabbit().build();
  const all = [
    ...[source().setTopics('t'), sink(), rabbit()].flatMap((builder) => [builder, builder.build()]),
    new RMQSource(config, 'q', text),
    new RMQSink(config, 'q', text),
    new MySqlSink({ connection, table: 't' }),
    new MySqlSource({ connection, query: 'SELECT 1', key: 'id' }),
  ];
  const shown = [all, all.map((one) => one.create?.())];
  expect(inspect(shown, { depth: 9, showHidden: true })).not.toContain(SECRET);
});
