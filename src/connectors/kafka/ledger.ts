// Kafka's transactions die with their producer, so none is left open across a checkpoint. Each is begun
// and committed in one go, together with its number, as the offset of a group that only this sink uses.
// Whoever comes next, after a crash or a lost connection, fences the producer before and reads that number.

import type { Consumer, Message, Producer } from '@platformatic/kafka';
import { MillraceError, type RuntimeContext } from 'millrace';
import { describe } from '../../base/errors.ts';
import { Link, prepared } from '../link.ts';
import { type Cluster, hasCode, type Library, optionsFor, troublesOf } from './cluster.ts';
import { NO_MEMBER } from './group-offsets.ts';
import { committedOffsets } from './offsets.ts';
import type { Outgoing } from './record-schema.ts';
import { producerFor, requestsOf } from './sending.ts';

export interface Destination {
  readonly id: string;
  readonly topic: string;
}

interface Session {
  readonly producer: Producer;
  readonly group: Consumer;
  /** The number of the last transaction that is committed, or -1 if Kafka has none. */
  last: number;
}

/** Without these, the client would claim to be an earlier producer. */
const NEW_PRODUCER = { producerId: -1n, producerEpoch: -1 };

/** Commits numbered transactions to a topic, each once however often it is asked to. */
export class Ledger {
  readonly #destination: Destination;
  readonly #link: Link<Session>;

  private constructor(destination: Destination, link: Link<Session>) {
    this.#destination = destination;
    this.#link = link;
  }

  static async open(
    library: Library,
    cluster: Cluster,
    destination: Destination,
    context: RuntimeContext,
  ): Promise<Ledger> {
    const connect = (): Promise<Session> => sessionFor(library, cluster, destination);
    return new Ledger(
      destination,
      await Link.open<Session>({ ...troublesOf(cluster), connect, disconnect }, context),
    );
  }

  last(): Promise<number> {
    return this.#link.use(async ({ last }) => last);
  }

  commit(number: number, messages: readonly Outgoing[], mostBytes: number): Promise<void> {
    return this.#link.use(async (session) => {
      if (session.last >= number) return;
      await this.#write(session, number, messages, mostBytes).catch((error) => {
        if (!hasCode(error, 'PRODUCER_FENCED', 'INVALID_PRODUCER_EPOCH')) throw error;
        throw new MillraceError(
          `Another sink has the transactional id ${describe(this.#destination.id)}, or a transaction has ` +
            "outlasted the client's timeout. Give each sink its own prefix.",
        );
      });
      session.last = number;
    });
  }

  close(): Promise<void> {
    return this.#link.close();
  }

  async #write(
    { producer, group }: Session,
    number: number,
    all: readonly Outgoing[],
    mostBytes: number,
  ): Promise<void> {
    const { topic } = this.#destination;
    const transaction = await producer.beginTransaction(NEW_PRODUCER);
    for (const messages of requestsOf(topic, all, mostBytes)) await transaction.send({ messages });
    await transaction.addConsumer(group);
    const coordinatorId = await group.findGroupCoordinator();
    const metadata = { consumer: { ...NO_MEMBER, groupId: group.groupId, coordinatorId } };
    // The client commits the offset after the one that it is given.
    await transaction.addOffset({
      topic,
      partition: 0,
      offset: BigInt(number - 1),
      metadata,
    } as unknown as Message);
    await transaction.commit();
  }
}

function sessionFor(
  library: Library,
  cluster: Cluster,
  { id, topic }: Destination,
): Promise<Session> {
  const producer = producerFor(library, cluster, { idempotent: true, transactionalId: id });
  const group = new library.Consumer({ ...optionsFor(cluster), groupId: `${id}-commits` });
  const prepare = async (): Promise<Session> => {
    await producer.metadata({ topics: [topic] });
    // Kafka answers this only once the last producer's transaction has ended, one way or the other.
    await (await producer.beginTransaction(NEW_PRODUCER)).cancel();
    const [last] = await committedOffsets(group, topic, [0]);
    return { producer, group, last };
  };
  return prepared(prepare, () => disconnect({ producer, group }));
}

function disconnect({ producer, group }: Omit<Session, 'last'>): Promise<unknown> {
  return Promise.all([producer.close(), group.close()]);
}
