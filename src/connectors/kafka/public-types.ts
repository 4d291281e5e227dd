// They name none of the client's types, whose declarations compile only with `skipLibCheck`.

import type { ConnectionOptions } from 'node:tls';

/** They go to `@platformatic/kafka` as they are, and its manual has the others. */
export interface KafkaClientOptions {
  readonly clientId?: string;
  readonly tls?: ConnectionOptions;
  /** As in `{ mechanism: 'SCRAM-SHA-512', username, password }`. */
  readonly sasl?: { readonly mechanism: string; readonly [option: string]: unknown };
  readonly compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  readonly [option: string]: unknown;
}

/** A message with all that Kafka says of it. */
export interface ConsumerRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  readonly key: Uint8Array | null;
  /** Null in a tombstone. */
  readonly value: Uint8Array | null;
  /** Of several with one name, the last. */
  readonly headers: Readonly<Record<string, Uint8Array | null>>;
}
