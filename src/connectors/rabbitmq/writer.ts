import type { Message, Options } from 'amqplib';
import { MillraceError, RichSinkFunction, type SinkContext } from 'millrace';
import { describe, messageOf } from '../../base/errors.ts';
import { bufferOf, type Content } from '../arguments.ts';
import type { Link } from '../link.ts';
import { converted } from '../poison.ts';
import { isClosedChannel, linkTo, type Session } from './broker.ts';
import type { Settings } from './config.ts';

export interface RMQSinkPublishOptions<T> {
  /** Without it, messages go straight to the sink's queue. */
  computeExchange?(record: T): string;
  /** The default is the sink's queue. */
  computeRoutingKey?(record: T): string;
  /** Such as a `correlationId`, by which a reader can drop repeats, or `headers`. */
  computeProperties?(record: T): Options.Publish;
}

export interface WriterSettings<T> extends Settings {
  readonly queue: string | undefined;
  readonly serialize: (record: T) => Content | null;
  readonly options: RMQSinkPublishOptions<T>;
}

interface Outgoing {
  readonly exchange: string;
  readonly routingKey: string;
  readonly content: Buffer;
  readonly properties: Options.Publish;
  readonly reject: (reason: string) => void;
}

export class RMQWriter<T> extends RichSinkFunction<T> {
  readonly #settings: WriterSettings<T>;
  /** In order. Each leaves when it is confirmed, so a new connection sends only the rest. */
  readonly #unconfirmed = new Set<Outgoing>();
  #link: Link<Session> | undefined;

  constructor(settings: WriterSettings<T>) {
    super();
    this.#settings = settings;
  }

  override async open(): Promise<void> {
    this.#link = await linkTo(this.#settings, this.getRuntimeContext(), (session) =>
      this.#declare(session),
    );
  }

  invoke(record: T, context: SinkContext): void {
    const { queue = '', serialize, options } = this.#settings;
    converted(context, () =>
      this.#unconfirmed.add({
        exchange: options.computeExchange?.(record) ?? '',
        routingKey: options.computeRoutingKey?.(record) ?? queue,
        content: bufferOf(serialize(record) ?? ''),
        properties: { persistent: true, mandatory: true, ...options.computeProperties?.(record) },
        reject: context.getRejecter(),
      }),
    );
  }

  async endBatch(): Promise<void> {
    await this.#link?.use((session) => this.#publish(session));
  }

  override async close(): Promise<void> {
    await this.#link?.close();
  }

  /** Declaring one that exists with other arguments would be refused, and so would a failed check's channel. */
  async #declare({ connection, channel }: Session): Promise<void> {
    const { queue } = this.#settings;
    if (queue === undefined) return;
    const probe = (await connection.createChannel()).on('error', () => {});
    await probe.checkQueue(queue).then(
      () => probe.close(),
      () => channel.assertQueue(queue, { durable: true }),
    );
  }

  async #publish(session: Session): Promise<void> {
    const { channel } = session;
    if (session.failure) throw session.failure;
    // A message that no queue takes is returned, and then confirmed all the same.
    let returned: Message | undefined;
    channel.removeAllListeners('return').on('return', (message) => {
      returned = message;
    });
    const confirms = Array.from(this.#unconfirmed, (message) => this.#confirmed(session, message));
    const failure = (await Promise.all(confirms)).find(Boolean);
    if (returned) {
      const { exchange, routingKey } = returned.fields;
      throw new MillraceError(
        `No queue takes the routing key ${describe(routingKey)} from the exchange ${describe(exchange)}.`,
      );
    }
    if (failure) throw session.failure ?? failure;
  }

  /** Gives an error if it must be sent again. */
  #confirmed(session: Session, message: Outgoing): Promise<unknown> {
    const { exchange, routingKey, content, properties, reject } = message;
    return new Promise((resolve) => {
      const settle = (error?: unknown): void => {
        if (!error) this.#unconfirmed.delete(message);
        resolve(error);
      };
      try {
        session.channel.publish(exchange, routingKey, content, properties, settle);
      } catch (error) {
        if (isClosedChannel(error)) return settle(error);
        reject(`The record cannot be written: ${messageOf(error)}`);
        settle();
      }
    });
  }
}
