import type { DeserializationSchema, Source, SourceFunction } from 'millrace';
import { type DurationLike, MillraceError } from 'millrace';
import { checkInstance } from '../../base/checks.ts';
import { lambdaOf } from '../../base/functions.ts';
import { toMs } from '../../time/duration.ts';
import { checkedText, required } from '../arguments.ts';
import { brokersIn, checkedTopic } from './cluster.ts';
import { OffsetsInitializer } from './offsets.ts';
import type { ConsumerRecord, KafkaClientOptions } from './public-types.ts';
import { KafkaReader, type ReaderSettings } from './reader.ts';

const DISCOVERY_MS = 10_000;

/**
 * Reads what has been committed to Kafka topics, from the offsets in the job's checkpoints.
 *
 * @example
 * const source = KafkaSource.builder<Order>().setBootstrapServers('localhost:9092').setTopics('orders')
 *   .setValueOnlyDeserializer(new JsonDeserializationSchema()).build();
 * env.fromSource(source, WatermarkStrategy.forBoundedOutOfOrderness('3s'), 'orders');
 */
export class KafkaSource<T> implements Source<T> {
  readonly #settings: ReaderSettings<T>;

  /** @internal */
  constructor(settings: ReaderSettings<T>) {
    this.#settings = settings;
  }

  static builder<T = unknown>(): KafkaSourceBuilder<T> {
    return new KafkaSourceBuilder();
  }

  create(): SourceFunction<T> {
    return new KafkaReader(this.#settings);
  }
}

export class KafkaSourceBuilder<T> {
  readonly #settings: { -readonly [Name in keyof ReaderSettings<T>]?: ReaderSettings<T>[Name] } =
    {};

  /** As in `'one:9092,two:9092'`. */
  setBootstrapServers(servers: string): this {
    return this.#set({ brokers: brokersIn(servers) });
  }

  setTopics(...topics: (string | readonly string[])[]): this {
    const all = [...new Set(topics.flat())].map(checkedTopic);
    return this.#set({ topics: all.length > 0 ? all : undefined });
  }

  /** The group whose offsets follow the job's checkpoints, for monitoring. The source never joins it. */
  setGroupId(groupId: string): this {
    return this.#set({ groupId: checkedText('The group id', groupId) });
  }

  /** The earliest, unless this says otherwise. A checkpoint outranks it. */
  setStartingOffsets(offsets: OffsetsInitializer): this {
    return this.#set({ start: checkedOffsets('setStartingOffsets()', offsets) });
  }

  /** Has the input end before these offsets, as they are when the job first starts. */
  setBounded(offsets: OffsetsInitializer): this {
    return this.#set({ end: checkedOffsets('setBounded()', offsets) });
  }

  /** It is given each message's value. Tombstones are passed over. */
  setValueOnlyDeserializer<R extends T = T>(
    schema: DeserializationSchema<R>,
  ): KafkaSourceBuilder<R> {
    lambdaOf('setValueOnlyDeserializer()', schema, 'deserialize');
    return this.#set({ schema, isValueOnly: true }) as unknown as KafkaSourceBuilder<R>;
  }

  /** It is given each message with its key, headers and place. */
  setDeserializer<R extends T = T>(
    schema: DeserializationSchema<R, ConsumerRecord>,
  ): KafkaSourceBuilder<R> {
    lambdaOf('setDeserializer()', schema, 'deserialize');
    return this.#set({ schema, isValueOnly: false }) as unknown as KafkaSourceBuilder<R>;
  }

  /** How often it looks for new partitions. The default is 10 seconds. */
  setPartitionDiscoveryInterval(interval: DurationLike): this {
    return this.#set({ discoveryMs: toMs('The discovery interval', interval, 1) });
  }

  /** For TLS, credentials and all else that the client takes. */
  setClientOptions(options: KafkaClientOptions): this {
    return this.#set({ options: { ...this.#settings.options, ...options } });
  }

  build(): KafkaSource<T> {
    const { brokers, topics, schema, groupId, start, end, ...others } = this.#settings;
    if (groupId === undefined && (start?.needsGroup || end?.needsGroup))
      throw new MillraceError('committedOffsets() needs setGroupId().');
    return new KafkaSource<T>({
      options: {},
      discoveryMs: DISCOVERY_MS,
      isValueOnly: true,
      ...others,
      groupId,
      end,
      start: start ?? OffsetsInitializer.earliest(),
      brokers: required('KafkaSource', 'setBootstrapServers', brokers),
      topics: required('KafkaSource', 'setTopics', topics),
      schema: required('KafkaSource', 'setValueOnlyDeserializer() or setDeserializer', schema),
    });
  }

  #set(settings: Partial<ReaderSettings<T>>): this {
    Object.assign(this.#settings, settings);
    return this;
  }
}

function checkedOffsets(where: string, offsets: OffsetsInitializer): OffsetsInitializer {
  checkInstance(where, offsets, OffsetsInitializer, 'an OffsetsInitializer');
  return offsets;
}
