import type { SerializationSchema } from 'millrace';
import { checkFunction } from '../../base/checks.ts';
import { type Content, contentOf, required, serializerOf } from '../arguments.ts';
import { checkedTopic } from './cluster.ts';

/** A message that is ready to be sent. Exactly-once keeps these in checkpoints. */
export interface Outgoing {
  readonly key: Content | null;
  readonly value: Content | null;
  readonly headers: readonly (readonly [name: string, Content | null])[];
  readonly timestamp: number;
}

type Headers = Readonly<Record<string, string | Uint8Array | null>>;

interface Parts<T> {
  topic?: string;
  key?: (record: T) => Content | null;
  value?: (record: T) => Content | null;
  headers?: (record: T) => Headers;
}

/** Says which topic a sink writes to, and makes a record's key, value and headers. */
export class KafkaRecordSerializationSchema<T> {
  /** @internal */
  readonly topic: string;
  /** @internal */
  readonly serialize: (record: T, timestamp: number) => Outgoing;

  /** @internal */
  constructor({ topic, key, value, headers }: Parts<T>) {
    const owner = 'KafkaRecordSerializationSchema';
    const valueFor = required(owner, 'setValueSerializationSchema', value);
    this.topic = required(owner, 'setTopic', topic);
    this.serialize = (record, timestamp) => ({
      key: key?.(record) ?? null,
      value: valueFor(record),
      headers: Object.entries(headers?.(record) ?? {}).map(([name, one]) => [name, contentOf(one)]),
      timestamp,
    });
  }

  static builder<T = unknown>(): KafkaRecordSerializationSchemaBuilder<T> {
    return new KafkaRecordSerializationSchemaBuilder();
  }
}

export class KafkaRecordSerializationSchemaBuilder<T> {
  readonly #parts: Parts<T> = {};

  setTopic(topic: string): this {
    this.#parts.topic = checkedTopic(topic);
    return this;
  }

  /** A key goes to the partition that Java's producer would choose. Messages without one take turns. */
  setKeySerializationSchema(schema: SerializationSchema<T>): this {
    this.#parts.key = serializerOf('setKeySerializationSchema()', schema);
    return this;
  }

  /** A function that gives null makes a tombstone. */
  setValueSerializationSchema(
    schema: SerializationSchema<T> | ((record: T) => Content | null),
  ): this {
    this.#parts.value = serializerOf(
      'setValueSerializationSchema()',
      schema as SerializationSchema<T>,
    );
    return this;
  }

  setHeaderProvider(provider: (record: T) => Headers): this {
    checkFunction('The header provider', provider);
    this.#parts.headers = provider;
    return this;
  }

  build(): KafkaRecordSerializationSchema<T> {
    return new KafkaRecordSerializationSchema(this.#parts);
  }
}
