import type { ConsumeMessage } from 'amqplib';
import {
  type DeserializationSchema,
  type FunctionSnapshotContext,
  MessageAcknowledgingSourceBase,
  MillraceError,
  type SourceContext,
  type SplitOutput,
} from 'millrace';
import { describe } from '../../base/errors.ts';
import { Signal } from '../../base/signal.ts';
import type { Link } from '../link.ts';
import { isClosedChannel, linkTo, type Session } from './broker.ts';
import type { Settings } from './config.ts';

export interface ReaderSettings<T> extends Settings {
  readonly queue: string;
  readonly usesCorrelationId: boolean;
  readonly schema: DeserializationSchema<T>;
}

/** Acknowledging it acknowledges all before it, but only on its own channel. */
type Delivery = readonly [Session, ConsumeMessage];

const MOST_AT_ONCE = 4096;

export class RMQReader<T> extends MessageAcknowledgingSourceBase<T> {
  readonly isParallel = true;
  readonly #settings: ReaderSettings<T>;
  #link: Link<Session> | undefined;
  /** What has been delivered on the latest connection, and not collected. The prefetch count bounds it. */
  #inbox: ConsumeMessage[] = [];
  readonly #news = new Signal();
  #latest: Delivery | undefined;
  /** The last that was collected before each checkpoint. */
  readonly #awaiting = new Map<number, Delivery | undefined>();
  #sinceCheckpoint = 0;
  #isCancelled = false;

  constructor(settings: ReaderSettings<T>) {
    super();
    this.#settings = settings;
  }

  override async open(): Promise<void> {
    const context = this.getRuntimeContext();
    this.#link = await linkTo(this.#settings, context, (session) => this.#subscribe(session));
    context.warn(`The queue ${describe(this.#settings.queue)} is read ${this.#guarantee()}.`);
  }

  async run(ctx: SourceContext<T>): Promise<void> {
    const output = ctx.createOutputForSplit(`queue ${describe(this.#settings.queue)}`, 'delivery');
    const link = this.#link as Link<Session>;
    while (!this.#isCancelled) {
      const session = await link.use((one) => this.#arrival(one, output));
      if (!this.#isCancelled && !session.failure) await this.#collect(session, output);
    }
  }

  override cancel(): void {
    this.#isCancelled = true;
    this.#news.notify();
  }

  override snapshotState(context: FunctionSnapshotContext): void {
    super.snapshotState(context);
    this.#awaiting.set(context.getCheckpointId(), this.#latest);
    this.#latest = undefined;
    this.#sinceCheckpoint = 0;
  }

  override async close(): Promise<void> {
    await this.#link?.close();
  }

  protected acknowledgeIDs(checkpointId: number): void {
    acknowledge(this.#awaiting.get(checkpointId));
    this.#awaiting.delete(checkpointId);
  }

  #guarantee(): string {
    const context = this.getRuntimeContext();
    if (!context.isCheckpointingEnabled())
      return 'with no guarantee, because the job takes no checkpoints';
    if (!this.#settings.usesCorrelationId)
      return 'at least once. Exactly once takes correlation ids';
    return context.getNumberOfParallelSubtasks() > 1
      ? 'at least once. Exactly once takes setParallelism(1) on the source'
      : 'exactly once';
  }

  async #subscribe(session: Session): Promise<void> {
    const { queue, prefetchCount } = this.#settings;
    const inbox: ConsumeMessage[] = [];
    this.#inbox = inbox;
    this.expectRedelivery();
    session.channel.on('close', () => this.#news.notify());
    await session.channel.prefetch(prefetchCount);
    await session.channel.consume(queue, (message) => {
      if (message) inbox.push(message);
      else session.failure = new Error('The broker has cancelled the subscription.');
      this.#news.notify();
    });
  }

  async #arrival(session: Session, output: SplitOutput<T>): Promise<Session> {
    while (this.#inbox.length === 0 && !session.failure && !this.#isCancelled) {
      output.setCaughtUp(true);
      await this.#news.wait();
    }
    output.setCaughtUp(false);
    if (session.failure) throw session.failure;
    return session;
  }

  /** Ids are noted and their messages collected in one go, so that no checkpoint comes between. */
  #collect(session: Session, output: SplitOutput<T>): Promise<unknown> {
    const { usesCorrelationId, schema, prefetchCount } = this.#settings;
    const context = this.getRuntimeContext();
    const delivered = this.#inbox.splice(0, MOST_AT_ONCE);
    const needsIds = usesCorrelationId && context.isCheckpointingEnabled();
    const idOf = ({ properties }: ConsumeMessage): string | undefined =>
      properties.correlationId || undefined;
    const collect = (
      messages: readonly ConsumeMessage[],
      itsSchema: DeserializationSchema<T>,
    ): Promise<void> =>
      output.collectMessages({
        schema: itsSchema,
        messages: messages.map(({ content }) => content),
        positions: messages.map(({ fields }) => fields.deliveryTag),
        timestamps: messages.map(({ properties }) => properties.timestamp * 1000),
      });
    const nameless = needsIds ? delivered.filter((one) => !idOf(one)) : [];
    const fresh = needsIds
      ? delivered.filter((one) => idOf(one) && this.addId(idOf(one) as string))
      : delivered;
    const room = Promise.all([collect(fresh, schema), collect(nameless, refuseNameless)]);

    this.#latest = [session, delivered[delivered.length - 1]];
    this.#sinceCheckpoint += delivered.length;
    if (!context.isCheckpointingEnabled()) acknowledge(this.#latest);
    // At the limit the broker stops until a checkpoint, so one is begun well before.
    else if (this.#sinceCheckpoint >= prefetchCount / 2) context.requestCheckpoint();
    return room;
  }
}

/** What was delivered on a broken channel comes again by itself. */
function acknowledge(delivery: Delivery | undefined): void {
  const [session, message] = delivery ?? [];
  try {
    if (session && message) session.channel.ack(message, true);
  } catch (error) {
    if (!isClosedChannel(error)) throw error;
  }
}

function refuseNameless(): never {
  throw new MillraceError('It has no correlation id, and the source was told that all have.');
}
