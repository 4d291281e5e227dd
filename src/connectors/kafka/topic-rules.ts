// A message that a broker refuses fails its whole request, and under exactly-once it is by then in a
// checkpoint. So a sink learns what the topic takes, and judges each message itself.

import { MillraceError, type SinkContext } from 'millrace';
import { grouped } from '../../base/errors.ts';
import { converted } from '../poison.ts';
import { type Library, optionsFor } from './cluster.ts';
import type { Outgoing } from './record-schema.ts';
import { bytesOf, type WriterSettings } from './sending.ts';

/** Kafka's own defaults, for a user who may not read the topic's settings. */
const USUAL = { bytes: 2 ** 20, aheadMs: 3_600_000 };
const TOPIC_RESOURCE = 2;

export class TopicRules<T> {
  readonly mostBytes: number;
  readonly #settings: WriterSettings<T>;
  readonly #needsKeys: boolean;
  /** How far from the clock a timestamp may be. Half of what the topic allows leaves room for delay and skew. */
  readonly #aheadMs: number;
  readonly #behindMs: number;

  private constructor(
    settings: WriterSettings<T>,
    configs: ReadonlyMap<string, string | null | undefined>,
  ) {
    this.#settings = settings;
    this.mostBytes = settings.mostBytes ?? Number(configs.get('max.message.bytes') ?? USUAL.bytes);
    this.#needsKeys = configs.get('cleanup.policy')?.includes('compact') ?? false;
    this.#aheadMs = Number(configs.get('message.timestamp.after.max.ms') ?? USUAL.aheadMs) / 2;
    this.#behindMs = Number(configs.get('message.timestamp.before.max.ms') ?? Infinity) / 2;
  }

  static async of<T>({ Admin }: Library, settings: WriterSettings<T>): Promise<TopicRules<T>> {
    const admin = new Admin(optionsFor(settings));
    const resources = [
      { resourceType: TOPIC_RESOURCE, resourceName: settings.schema.topic } as const,
    ];
    const [found] = await admin.describeConfigs({ resources }).catch(() => []);
    await admin.close();
    return new TopicRules(
      settings,
      new Map(found?.configs.map(({ name, value }) => [name, value])),
    );
  }

  /** Nothing if the record has gone to `onError`. */
  messageFor(record: T, context: SinkContext): Outgoing | undefined {
    return converted(context, () => {
      const message = this.#settings.schema.serialize(record, this.#timestampFor(context));
      if (this.#needsKeys && message.key === null)
        throw new MillraceError('Its message has no key, and the topic is compacted.');
      if (bytesOf(message) <= this.mostBytes) return message;
      throw new MillraceError(`Its message is over the limit of ${grouped(this.mostBytes)} bytes.`);
    });
  }

  /** The record's own, if it has one that the topic takes. Kafka has none before 1970. */
  #timestampFor(context: SinkContext): number {
    const [own, now] = [context.timestamp() ?? -1, context.currentProcessingTime()];
    const isTaken = own >= Math.max(0, now - this.#behindMs) && own <= now + this.#aheadMs;
    return isTaken && Number.isSafeInteger(own) ? own : now;
  }
}
