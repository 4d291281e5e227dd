import type { Socket } from 'node:net';
import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { MillraceError, type RuntimeContext } from 'millrace';
import { messageOf } from '../../base/errors.ts';
import { briefly, Link, prepared } from '../link.ts';
import { loadClient } from '../load-client.ts';
import type { Settings } from './config.ts';

/** A connection with one channel. */
export interface Session {
  readonly connection: ChannelModel;
  channel: ConfirmChannel;
  /** Why that channel broke, once it has. */
  failure: unknown;
}

const CONNECT_TIMEOUT_MS = 5000;
/** AMQP's codes for access refused, not found, and not allowed. */
const REFUSALS = /\b(403|404|530) \(/;

/** `prepare` is done on each new connection. */
export async function linkTo(
  { address, socketOptions }: Settings,
  context: RuntimeContext,
  prepare: (session: Session) => Promise<unknown>,
): Promise<Link<Session>> {
  const library = await loadClient('amqplib', () => import('amqplib'));
  const connect = async (): Promise<Session> => {
    const connection = await library.connect(address, {
      timeout: CONNECT_TIMEOUT_MS,
      noDelay: true,
      ...socketOptions,
    });
    connection.on('error', () => {});
    connection.on('blocked', (reason) =>
      context.warn(`${name} takes no messages for now: ${reason}.`),
    );
    return prepared(
      async () => {
        const session = await withNewChannel({ connection });
        await prepare(session);
        return session;
      },
      () => connection.close(),
    );
  };
  const port = address.port ?? (address.protocol === 'amqps' ? 5671 : 5672);
  const name = `RabbitMQ at ${address.hostname}:${port}`;
  return Link.open({ name, connect, disconnect, isPassing, explain }, context);
}

export function isClosedChannel(error: unknown): boolean {
  return (error as Error).name === 'IllegalOperationError';
}

/** Gives the session a new channel. A broker closes the old one to refuse anything on it. */
export async function withNewChannel(session: Pick<Session, 'connection'>): Promise<Session> {
  const channel = await session.connection.createConfirmChannel();
  const renewed: Session = Object.assign(session, { channel, failure: undefined });
  channel.on('error', (error) => {
    renewed.failure = error;
  });
  channel.on('close', () => {
    renewed.failure ??= new Error('The connection has closed.');
  });
  return renewed;
}

/** The channel goes first, or its last acknowledgements could be overtaken. */
async function disconnect({ connection, channel }: Session): Promise<void> {
  await briefly(channel.close().finally(() => connection.close()));
  // A broker that is short of memory or disk stops reading, and the client has no way to give up on it.
  (connection.connection as unknown as { stream: Socket }).stream.destroy(new Error('Closed.'));
}

/** The client gives most troubles no code, so all pass but those that are known not to. */
function isPassing(error: unknown): boolean {
  return !(error instanceof MillraceError) && !REFUSALS.test(messageOf(error));
}

function explain(error: unknown): string {
  const [first = error] = error instanceof AggregateError ? error.errors : [];
  const words = messageOf(first);
  // That is all that the client says of a virtual host which is missing or barred.
  return /ConnectionOpenOk/.test(words)
    ? 'The virtual host does not exist, or is not open to this user.'
    : words;
}
