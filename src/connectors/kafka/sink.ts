import type { Sink } from 'millrace';
import { checkCount, checkInstance } from '../../base/checks.ts';
import { checkedText, required } from '../arguments.ts';
import { checkedGuarantee, type DeliveryGuarantee } from '../delivery-guarantee.ts';
import { brokersIn } from './cluster.ts';
import { ExactWriter } from './exact-writer.ts';
import { PlainWriter } from './plain-writer.ts';
import type { KafkaClientOptions } from './public-types.ts';
import { KafkaRecordSerializationSchema } from './record-schema.ts';
import type { WriterSettings } from './sending.ts';

interface Settings<T> extends WriterSettings<T> {
  readonly guarantee: DeliveryGuarantee;
  readonly prefix: string;
}

/**
 * Writes records to a Kafka topic.
 *
 * @example
 * const schema = KafkaRecordSerializationSchema.builder().setTopic('spend')
 *   .setValueSerializationSchema(new JsonSerializationSchema()).build();
 * rows.sinkTo(KafkaSink.builder().setBootstrapServers('localhost:9092').setRecordSerializer(schema).build());
 */
export class KafkaSink<T> implements Sink<T> {
  /** Exactly-once has one producer, so that one transaction holds all of a checkpoint's messages. */
  readonly isParallel: boolean;
  readonly #settings: Settings<T>;

  /** @internal */
  constructor(settings: Settings<T>) {
    this.#settings = settings;
    this.isParallel = settings.guarantee !== 'EXACTLY_ONCE';
  }

  static builder<T = unknown>(): KafkaSinkBuilder<T> {
    return new KafkaSinkBuilder();
  }

  create(): ReturnType<Sink<T>['create']> {
    const { guarantee, prefix, ...settings } = this.#settings;
    return guarantee === 'EXACTLY_ONCE'
      ? new ExactWriter(settings, prefix)
      : new PlainWriter(settings, guarantee === 'AT_LEAST_ONCE');
  }
}

export class KafkaSinkBuilder<T> {
  readonly #settings: Partial<Settings<T>> = {};

  /** As in `'one:9092,two:9092'`. */
  setBootstrapServers(servers: string): this {
    return this.#set({ brokers: brokersIn(servers) });
  }

  setRecordSerializer<R extends T = T>(
    schema: KafkaRecordSerializationSchema<R>,
  ): KafkaSinkBuilder<R> {
    const expected = 'what KafkaRecordSerializationSchema.builder() builds';
    checkInstance('setRecordSerializer()', schema, KafkaRecordSerializationSchema, expected);
    return this.#set({
      schema: schema as KafkaRecordSerializationSchema<T>,
    }) as KafkaSinkBuilder<T> as KafkaSinkBuilder<R>;
  }

  /** The default is at least once. */
  setDeliveryGuarantee(guarantee: DeliveryGuarantee): this {
    return this.#set({ guarantee: checkedGuarantee(guarantee) });
  }

  /** Exactly-once needs one that no other sink on the cluster has. */
  setTransactionalIdPrefix(prefix: string): this {
    return this.#set({ prefix: checkedText('The transactional id prefix', prefix) });
  }

  /** A larger message meets `onError`. The default is the topic's limit, or 1 MiB if that may not be read. */
  setMaxMessageBytes(bytes: number): this {
    checkCount('The argument of setMaxMessageBytes()', bytes ?? null, 1, 2 ** 30);
    return this.#set({ mostBytes: bytes });
  }

  /** For TLS, credentials, compression and all else that the client takes. */
  setClientOptions(options: KafkaClientOptions): this {
    return this.#set({ options: { ...this.#settings.options, ...options } });
  }

  build(): KafkaSink<T> {
    const { brokers, schema, prefix, options = {}, mostBytes } = this.#settings;
    const guarantee = checkedGuarantee(this.#settings.guarantee);
    const isExact = guarantee === 'EXACTLY_ONCE';
    return new KafkaSink({
      options,
      mostBytes,
      guarantee,
      brokers: required('KafkaSink', 'setBootstrapServers', brokers),
      schema: required('KafkaSink', 'setRecordSerializer', schema),
      prefix: isExact
        ? required('An exactly-once KafkaSink', 'setTransactionalIdPrefix', prefix)
        : '',
    });
  }

  #set(settings: Partial<Settings<T>>): this {
    Object.assign(this.#settings, settings);
    return this;
  }
}
