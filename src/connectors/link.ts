import { setTimeout as sleep } from 'node:timers/promises';
import { MillraceError, type RuntimeContext, SuppressRestartsException } from 'millrace';
import { asSentence } from '../base/errors.ts';
import { delayBefore } from '../time/back-off.ts';

const LEAVE_MS = 2000;

/** How to reach one kind of server. */
export interface Server<Client> {
  /** Words such as `Kafka at localhost:9092`, with no secret in them. */
  readonly name: string;
  connect(): Promise<Client>;
  /** It must end whatever the client is waiting for. */
  disconnect(client: Client): Promise<unknown>;
  /** Whether another connection might not meet this error. */
  isPassing(error: unknown): boolean;
  /** Only its words are shown, because a client's errors can hold its options and statements. */
  explain(error: unknown): string;
}

/** A connection that is made again, with back-off, whenever it breaks. */
export class Link<Client> {
  readonly #server: Server<Client>;
  readonly #context: RuntimeContext;
  readonly #closing = new AbortController();
  #client: Promise<Client> | undefined;

  private constructor(server: Server<Client>, context: RuntimeContext, client: Client) {
    this.#server = server;
    this.#context = context;
    this.#client = Promise.resolve(client);
  }

  /** The first connection is tried once, since what fails then is most likely a wrong setting. */
  static async open<Client>(
    server: Server<Client>,
    context: RuntimeContext,
  ): Promise<Link<Client>> {
    try {
      return new Link(server, context, await server.connect());
    } catch (error) {
      const Failure = context.isRestart() ? MillraceError : SuppressRestartsException;
      throw new Failure(`Cannot use ${wordsFor(server, error)}`);
    }
  }

  /** Does `work` again on a new connection, until it is done or fails for another reason. */
  async use<Result>(work: (client: Client) => Promise<Result>): Promise<Result> {
    const server = this.#server;
    const { signal } = this.#closing;
    for (let retry = 0; ; retry++) {
      signal.throwIfAborted();
      this.#client ??= server.connect();
      const client = this.#client;
      try {
        return await work(await client);
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof SuppressRestartsException) throw error;
        if (!server.isPassing(error)) throw new MillraceError(wordsFor(server, error));
        if (retry === 0) this.#context.warn(`Connecting again to ${wordsFor(server, error)}`);
        if (client === this.#client) await this.#drop();
        await sleep(delayBefore(retry), undefined, { signal });
      }
    }
  }

  /** Whatever is using it then rejects. */
  close(): Promise<void> {
    this.#closing.abort();
    return this.#drop();
  }

  async #drop(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    if (client) await briefly(client.then((one) => this.#server.disconnect(one)));
  }
}

/** For taking leave of a server, which may never answer. How that ends does not matter. */
export function briefly(work: Promise<unknown> | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timeout = setTimeout(resolve, LEAVE_MS);
    Promise.allSettled([work]).then(() => resolve(clearTimeout(timeout)));
  });
}

/** Makes a client ready, and disconnects it if that fails. */
export async function prepared<Client>(
  prepare: () => Promise<Client>,
  disconnect: () => Promise<unknown>,
): Promise<Client> {
  try {
    return await prepare();
  } catch (error) {
    await disconnect().catch(() => {});
    throw error;
  }
}

function wordsFor({ name, explain }: Server<unknown>, error: unknown): string {
  const reason = error instanceof MillraceError ? error.message : explain(error);
  return `${name}: ${asSentence(reason)}`;
}
