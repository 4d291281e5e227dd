import type { Message, Options } from 'amqplib';
import { RichSinkFunction, type SinkContext, SuppressRestartsException } from 'millrace';
import { describe, messageOf } from '../../base/errors.ts';
import { bufferOf, type Content } from '../arguments.ts';
import type { Link } from '../link.ts';
import { converted } from '../poison.ts';
import { isClosedChannel, linkTo, type Session, withNewChannel } from './broker.ts';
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

// AMQP's codes.
const NOT_FOUND = 404;
const PRECONDITION_FAILED = 406;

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
    await this.#link?.use((session) => this.#publishAll(session));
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

  async #publishAll(session: Session): Promise<void> {
    if (!(await this.#publish(session, [...this.#unconfirmed]))) return;
    // The broker does not say which message it has refused, so the rest go one by one.
    for (const message of [...this.#unconfirmed]) {
      const refusal = await this.#publish(session, [message]);
      if (refusal) this.#reject(message, refusal);
    }
  }

  /** Gives the broker's words, if it refuses one of them. */
  async #publish(session: Session, messages: readonly Outgoing[]): Promise<string | undefined> {
    if (session.failure) throw session.failure;
    session.channel
      .removeAllListeners('return')
      .on('return', (returned) => this.#noteReturn(returned));
    const failure = (await Promise.all(messages.map((one) => this.#confirmed(session, one)))).find(
      Boolean,
    );
    if (!failure) return undefined;
    const { code, message } = Object(session.failure);
    if (code === NOT_FOUND)
      throw new SuppressRestartsException(`RabbitMQ takes no messages: ${message}`);
    if (code !== PRECONDITION_FAILED) throw session.failure ?? failure;
    await withNewChannel(session);
    return message;
  }

  /** Gives an error if it must be sent again. */
  #confirmed(session: Session, message: Outgoing): Promise<unknown> {
    const { exchange, routingKey, content, properties } = message;
    return new Promise((resolve) => {
      const settle = (error?: unknown): void => {
        if (!error) this.#unconfirmed.delete(message);
        resolve(error);
      };
      try {
        session.channel.publish(exchange, routingKey, content, properties, settle);
      } catch (error) {
        if (isClosedChannel(error)) return settle(error);
        this.#reject(message, messageOf(error));
        settle();
      }
    });
  }

  /** A message that no queue takes comes back, and is then confirmed all the same. */
  #noteReturn({ content, fields: { exchange, routingKey } }: Message): void {
    for (const one of this.#unconfirmed) {
      if (
        one.exchange !== exchange ||
        one.routingKey !== routingKey ||
        !one.content.equals(content)
      )
        continue;
      this.#reject(
        one,
        `No queue takes the routing key ${describe(routingKey)} from the exchange ${describe(exchange)}.`,
      );
      return;
    }
  }

  #reject(message: Outgoing, reason: string): void {
    this.#unconfirmed.delete(message);
    message.reject(`The record cannot be written: ${reason}`);
  }
}
