import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { MillraceError, type RuntimeContext } from 'millrace';
import { messageOf } from '../../base/errors.ts';
import { Link, prepared } from '../link.ts';
import { loadClient } from '../load-client.ts';
import type { Settings } from './config.ts';

/** A connection with one channel. */
export interface Session {
  readonly connection: ChannelModel;
  readonly channel: ConfirmChannel;
  /** Why it broke, once it has. */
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
        const session = await sessionOn(connection);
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

async function sessionOn(connection: ChannelModel): Promise<Session> {
  const channel = await connection.createConfirmChannel();
  const session: Session = { connection, channel, failure: undefined };
  channel.on('error', (error) => {
    session.failure = error;
  });
  channel.on('close', () => {
    session.failure ??= new Error('The connection has closed.');
  });
  return session;
}

/** The channel goes first, or its last acknowledgements could be overtaken. */
async function disconnect({ connection, channel }: Session): Promise<void> {
  await channel.close().catch(() => {});
  await connection.close();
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
