import { type SinkContext, TwoPhaseCommitSinkFunction } from 'millrace';
import { counted, describe } from '../../base/errors.ts';
import { loadKafka } from './cluster.ts';
import { type Destination, Ledger } from './ledger.ts';
import type { Outgoing } from './record-schema.ts';
import type { WriterSettings } from './sending.ts';
import { TopicRules } from './topic-rules.ts';

/** It is part of the stored format. */
interface Transaction extends Destination {
  readonly messages: Outgoing[];
  /** It is given one only if it has messages. */
  number: number;
}

/** Keeps messages in the checkpoint that they come before, and sends them once that is stored. */
export class ExactWriter<T> extends TwoPhaseCommitSinkFunction<T, Transaction> {
  readonly #settings: WriterSettings<T>;
  #rules!: TopicRules<T>;
  readonly #destination: Destination;
  #ledger: Ledger | undefined;
  #number = 0;

  constructor(settings: WriterSettings<T>, id: string) {
    super();
    this.#settings = settings;
    this.#destination = { id, topic: settings.schema.topic };
  }

  override async open(): Promise<void> {
    this.#ledger = await this.#openLedger(this.#destination);
    this.#number = Math.max(0, await this.#ledger.last());
    this.#rules = await TopicRules.of(await loadKafka(), this.#settings);
  }

  beginTransaction(): Transaction {
    return { ...this.#destination, messages: [], number: 0 };
  }

  invoke({ messages }: Transaction, record: T, context: SinkContext): void {
    const message = this.#rules.messageFor(record, context);
    if (message) messages.push(message);
  }

  preCommit(transaction: Transaction): void {
    if (transaction.messages.length > 0) transaction.number = ++this.#number;
  }

  commit(transaction: Transaction): Promise<void> {
    return this.#commit(this.#ledger as Ledger, transaction);
  }

  /** The job may have been given another topic or prefix since. */
  override async recoverAndCommit(transaction: Transaction): Promise<void> {
    const { id, topic, number, messages } = transaction;
    if (messages.length === 0) return;
    const isOwn = id === this.#destination.id && topic === this.#destination.topic;
    const ledger = isOwn ? (this.#ledger as Ledger) : await this.#openLedger({ id, topic });
    try {
      if (number > 1 && (await ledger.last()) < 0) {
        this.getRuntimeContext().warn(
          `Kafka has forgotten what ${describe(id)} committed, so the ${counted(messages.length, 'message')} ` +
            'of the restored checkpoint may now be sent a second time.',
        );
      }
      await this.#commit(ledger, transaction);
    } finally {
      if (!isOwn) await ledger.close();
    }
    if (isOwn) this.#number = Math.max(this.#number, number);
    // The other ledger may have fenced this one.
    else await this.close().then(() => this.open());
  }

  abort(): void {}

  override async close(): Promise<void> {
    await this.#ledger?.close();
  }

  async #commit(ledger: Ledger, { number, messages }: Transaction): Promise<void> {
    if (messages.length === 0) return;
    await ledger.commit(number, messages, this.#rules.mostBytes);
    // Kafka forgets a group after a week, and a job that stops must then have nothing left in doubt.
    this.getRuntimeContext().requestCheckpoint('before stopping');
  }

  async #openLedger(destination: Destination): Promise<Ledger> {
    return Ledger.open(await loadKafka(), this.#settings, destination, this.getRuntimeContext());
  }
}
