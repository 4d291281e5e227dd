import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SerializationSchema } from '../../api/connectors.ts';
import { functionSourceStep } from '../../api/sources.ts';
import { checkCount } from '../../base/checks.ts';
import { describe, JobError, MillraceError, messageOf } from '../../base/errors.ts';
import { type Lambda, lambdaOf } from '../../base/functions.ts';
import { printed } from '../../base/printed.ts';
import { MAX_ROW_BYTES } from '../../formats/byte-reader.ts';
import { megabytes } from '../../formats/parcel.ts';
import type { SinkFunction, SourceContext, SourceFunction } from '../../functions/io-functions.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import { SinkFunctionOperator } from '../../operators/sink-function-operator.ts';

const RETRY_AFTER_MS = 500;

interface Address {
  readonly host: string;
  readonly port: number;
}

export function socketTextStream(
  host: string,
  port: number,
  delimiter = '\n',
  maxRetry = 0,
): StepSpec {
  const address = checkedAddress('socketTextStream()', host, port);
  if (typeof delimiter !== 'string' || delimiter === '') {
    throw new MillraceError(
      `A socket's delimiter must be text that is not empty, not ${describe(delimiter)}.`,
    );
  }
  checkCount("A socket's number of retries", maxRetry, -1);
  const create = (): SocketSource =>
    new SocketSource(address, delimiter, maxRetry < 0 ? Infinity : maxRetry);
  const label = `the socket ${host}:${port}`;
  const spec = functionSourceStep({ create });
  return {
    ...spec,
    kind: 'socket',
    words: `gives the text of ${label}`,
    source: { label, isBounded: false },
    mayStamp: false,
  };
}

export function writeToSocket(
  host: string,
  port: number,
  schema?: SerializationSchema<never>,
): StepSpec {
  const address = checkedAddress('writeToSocket()', host, port);
  const serialize = schema
    ? lambdaOf('writeToSocket()', schema, 'serialize')
    : (value: unknown) => `${printed(value)}\n`;
  const sink = { isLambda: false, instance: () => new SocketSink(address, serialize) };
  return {
    kind: 'writeToSocket',
    words: `writes to the socket ${host}:${port}`,
    isSink: true,
    placement: 'single',
    create: (context) => new SinkFunctionOperator(context, sink, false),
  };
}

function checkedAddress(where: string, host: string, port: number): Address {
  if (typeof host !== 'string' || host === '') {
    throw new MillraceError(`${where} takes a host and a port, not ${describe(host)} first.`);
  }
  checkCount(`The port of ${where}`, port ?? null, 1, 65_535);
  return { host, port };
}

function socketError({ host, port }: Address, cause: unknown): JobError {
  const { code } = cause as NodeJS.ErrnoException;
  const problem =
    code === 'ECONNREFUSED'
      ? `nothing is listening there. Start the server first, as with "nc -lk ${port}".`
      : messageOf(cause) || code;
  return new JobError(`Cannot use the socket ${host}:${port}: ${problem}`);
}

class SocketSource implements SourceFunction<string> {
  readonly #address: Address;
  readonly #delimiter: string;
  readonly #maxRetry: number;
  readonly #cancellation = new AbortController();

  constructor(address: Address, delimiter: string, maxRetry: number) {
    this.#address = address;
    this.#delimiter = delimiter;
    this.#maxRetry = maxRetry;
  }

  async run(ctx: SourceContext<string>): Promise<void> {
    const { signal } = this.#cancellation;
    for (let retries = this.#maxRetry; ; retries--) {
      try {
        await this.#read(connect({ ...this.#address, signal }).setEncoding('utf8'), ctx);
      } catch (error) {
        if (error instanceof JobError) throw error;
        if (retries === 0) throw socketError(this.#address, error);
      }
      if (retries === 0) return;
      await sleep(RETRY_AFTER_MS, undefined, { signal });
    }
  }

  cancel(): void {
    this.#cancellation.abort();
  }

  async #read(socket: Socket, ctx: SourceContext<string>): Promise<void> {
    const delimiter = this.#delimiter;
    let rest = '';
    for await (const text of socket) {
      const pieces = (rest + text).split(delimiter);
      rest = pieces.pop() as string;
      for (const piece of pieces)
        await ctx.collect(delimiter === '\n' ? piece.replace(/\r$/, '') : piece);
      if (rest.length > MAX_ROW_BYTES) {
        const reason = `it sent over ${megabytes(MAX_ROW_BYTES)} without the delimiter ${describe(delimiter)}.`;
        throw socketError(this.#address, new Error(reason));
      }
    }
    if (rest !== '') await ctx.collect(rest);
  }
}

class SocketSink implements SinkFunction<unknown> {
  readonly #address: Address;
  readonly #serialize: Lambda;
  #socket!: Socket;
  /** Rejects if the connection fails, and resolves once all is written. */
  #written!: Promise<void>;

  constructor(address: Address, serialize: Lambda) {
    this.#address = address;
    this.#serialize = serialize;
  }

  async open(): Promise<void> {
    // Whatever the server says is read and dropped, or its closing would go unseen.
    this.#socket = connect(this.#address).resume();
    this.#written = finished(this.#socket, { readable: false }).catch((error) =>
      Promise.reject(socketError(this.#address, error)),
    );
    this.#written.catch(() => {});
    await this.#until('connect');
  }

  invoke(value: unknown): Promise<unknown> | undefined {
    if (!this.#socket.writable) {
      throw socketError(this.#address, this.#socket.errored ?? new Error('the server closed it.'));
    }
    return this.#socket.write(this.#serialize(value) as string) ? undefined : this.#until('drain');
  }

  close(): Promise<void> {
    this.#socket.end();
    return this.#written.finally(() => this.#socket.unref());
  }

  #until(event: string): Promise<unknown> {
    return Promise.race([once(this.#socket, event).catch(() => this.#written), this.#written]);
  }
}
