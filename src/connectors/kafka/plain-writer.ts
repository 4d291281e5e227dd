import type { Producer } from '@platformatic/kafka';
import { RichSinkFunction, type SinkContext } from 'millrace';
import { Link, prepared } from '../link.ts';
import { loadKafka, troublesOf } from './cluster.ts';
import type { Outgoing } from './record-schema.ts';
import { producerFor, requestsOf, type WriterSettings } from './sending.ts';
import { TopicRules } from './topic-rules.ts';

/** Sends each batch as it comes. The job waits for that, so no checkpoint is ahead of what Kafka has. */
export class PlainWriter<T> extends RichSinkFunction<T> {
  readonly #settings: WriterSettings<T>;
  #rules!: TopicRules<T>;
  readonly #waitsForReplicas: boolean;
  readonly #messages: Outgoing[] = [];
  #link: Link<Producer> | undefined;

  constructor(settings: WriterSettings<T>, waitsForReplicas: boolean) {
    super();
    this.#settings = settings;
    this.#waitsForReplicas = waitsForReplicas;
  }

  override async open(): Promise<void> {
    const settings = this.#settings;
    const library = await loadKafka();
    const connect = (): Promise<Producer> => {
      const producer = producerFor(library, settings, {});
      return prepared(
        () => producer.metadata({ topics: [settings.schema.topic] }).then(() => producer),
        () => producer.close(),
      );
    };
    this.#link = await Link.open(
      { ...troublesOf(settings), connect, disconnect: (producer) => producer.close() },
      this.getRuntimeContext(),
    );
    this.#rules = await TopicRules.of(library, settings);
  }

  invoke(record: T, context: SinkContext): void {
    const message = this.#rules.messageFor(record, context);
    if (message) this.#messages.push(message);
  }

  async endBatch(): Promise<void> {
    const [{ schema }, { mostBytes }] = [this.#settings, this.#rules];
    // Even without a guarantee it waits for the leader, or a refusal would go unheard.
    const acks = this.#waitsForReplicas ? -1 : 1;
    for (const messages of requestsOf(schema.topic, this.#messages.splice(0), mostBytes))
      await this.#link?.use((producer) => producer.send({ messages, acks }));
  }

  override async close(): Promise<void> {
    await this.#link?.close();
  }
}
