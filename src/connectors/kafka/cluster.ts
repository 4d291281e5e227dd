// What the source and the sink both need of the client library.

import type * as Kafka from '@platformatic/kafka';
import { MillraceError, SuppressRestartsException } from 'millrace';
import { describe, messageOf } from '../../base/errors.ts';
import { checkedText } from '../arguments.ts';
import { loadClient } from '../load-client.ts';
import type { KafkaClientOptions } from './public-types.ts';

export type Library = typeof Kafka;

export interface Cluster {
  readonly brokers: readonly string[];
  readonly options: KafkaClientOptions;
}

/** The client rides out what takes a moment, such as a transaction that is still ending. */
const DEFAULTS = { clientId: 'millrace', retries: 6, retryDelay: retryDelayMs };

function retryDelayMs(_client: unknown, _operation: string, attempt: number): number {
  return 10 * 2 ** attempt;
}

export function brokersIn(servers: string): string[] {
  const brokers = checkedText('The bootstrap servers', servers)
    .split(',')
    .map((one) => one.trim());
  if (brokers.every((one) => /^(\[[\da-f:]+\]|[\w.-]+)(:\d{1,5})?$/i.test(one))) return brokers;
  // It is not quoted, because a URL may have a password in it.
  throw new MillraceError("The bootstrap servers must be like 'host:9092,other:9092'.");
}

export function checkedTopic(topic: string): string {
  if (/^[\w.-]{1,249}$/.test(checkedText('A topic', topic))) return topic;
  throw new MillraceError(
    `A topic has only letters, digits, ".", "_" and "-", unlike ${describe(topic)}.`,
  );
}

export function optionsFor({ brokers, options }: Cluster): Kafka.BaseOptions {
  return { ...DEFAULTS, ...(options as object), bootstrapBrokers: [...brokers] };
}

export function loadKafka(): Promise<Library> {
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major > 24 || (major === 24 && minor >= 6) || (major === 22 && minor >= 22))
    return loadClient('@platformatic/kafka', () => import('@platformatic/kafka'));
  throw new SuppressRestartsException(
    `Kafka's client needs Node 22.22, or 24.6 or later, and this is Node ${process.versions.node}.`,
  );
}

/** The parts of a `Server` that are the same for any of its clients. */
export function troublesOf({ brokers }: Cluster): {
  name: string;
  isPassing(error: unknown): boolean;
  explain(error: unknown): string;
} {
  return { name: `Kafka at ${brokers.join(',')}`, isPassing, explain };
}

export function hasCode(error: unknown, ...apiIds: string[]): boolean {
  return causesOf(error).some(({ apiId }) => apiIds.includes(apiId as string));
}

/** An error, and all that it gathers or was caused by. */
function causesOf(error: unknown): Kafka.GenericError[] {
  if (!(error instanceof Error)) return [];
  const inner = [...((error as AggregateError).errors ?? []), error.cause];
  return [error as Kafka.GenericError, ...inner.flatMap(causesOf)];
}

export function isPassing(error: unknown): boolean {
  const causes = causesOf(error);
  if (causes.some(({ apiId, canRetry }) => apiId && !canRetry)) return false;
  return causes.some(({ canRetry, code }) => canRetry || code === 'PLT_KFK_NETWORK');
}

/** The client wraps the cause in errors that only say what it was doing. */
function explain(error: unknown): string {
  const words = causesOf(error)
    .filter((cause) => !(cause instanceof AggregateError))
    .map(({ message, serverErrorMessage }) =>
      (serverErrorMessage || message).replace(/[^.]$/, '$&.'),
    );
  return [...new Set(words)].join(' ') || messageOf(error);
}
