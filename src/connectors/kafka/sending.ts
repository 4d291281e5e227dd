// What the sink does with messages, whatever its guarantee.

import type { MessageToProduce, Producer, ProducerOptions } from '@platformatic/kafka';
import { bufferOf, type Content } from '../arguments.ts';
import { type Cluster, type Library, optionsFor } from './cluster.ts';
import type { KafkaRecordSerializationSchema, Outgoing } from './record-schema.ts';

export interface WriterSettings<T> extends Cluster {
  readonly schema: KafkaRecordSerializationSchema<T>;
  /** Without it, the topic's own limit holds. */
  readonly mostBytes: number | undefined;
}

/** More than Kafka adds to a message, and to each of its parts. */
const FRAME_BYTES = 100;
const PART_BYTES = 10;
const REQUEST_BYTES = 2 ** 20;
/** It is also how long a transaction may stay open, and so keep readers waiting after a crash. */
const TIMEOUT_MS = 60_000;

export function producerFor(
  { Producer, compatibilityPartitioner }: Library,
  cluster: Cluster,
  options: Partial<ProducerOptions<Buffer, Buffer, Buffer, Buffer>>,
): Producer {
  let turn = 0;
  return new Producer({
    timeout: TIMEOUT_MS,
    partitioner: (message, key) =>
      key ? compatibilityPartitioner(message, key) : turn++ % 2 ** 30,
    ...optionsFor(cluster),
    ...options,
  });
}

/** A broker refuses a batch that is too large, though each of its messages would do. */
export function* requestsOf(
  topic: string,
  messages: readonly Outgoing[],
  mostBytes: number,
): Generator<MessageToProduce[]> {
  let [request, bytes]: [MessageToProduce[], number] = [[], 0];
  for (const message of messages) {
    const own = bytesOf(message);
    if (bytes + own > Math.min(mostBytes, REQUEST_BYTES) && request.length > 0) {
      yield request;
      [request, bytes] = [[], 0];
    }
    bytes += own;
    request.push({
      topic,
      key: bufferOrNone(message.key),
      value: bufferOrNone(message.value),
      headers: new Map(
        message.headers.map(([name, one]) => [Buffer.from(name), bufferOrNone(one) as Buffer]),
      ),
      timestamp: BigInt(message.timestamp),
    });
  }
  if (request.length > 0) yield request;
}

function bufferOrNone(content: Content | null): Buffer | undefined {
  return content === null ? undefined : bufferOf(content);
}

export function bytesOf({ key, value, headers }: Outgoing): number {
  const parts = [key, value, ...headers.flat()];
  return parts.reduce(
    (total, part) => total + PART_BYTES + Buffer.byteLength(part ?? ''),
    FRAME_BYTES,
  );
}
