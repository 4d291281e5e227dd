import { connect, type Socket } from 'node:net';
import { describe, type JobError, MillraceError } from '../../base/errors.ts';
import { type Lambda, lambdaOf } from '../../base/functions.ts';
import { printed } from '../../base/printed.ts';
import { Signal } from '../../base/signal.ts';
import type { SinkFunction } from '../../functions/io-functions.ts';
import type { SerializationSchema } from '../../functions/schemas.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import { SinkFunctionOperator } from '../../operators/sink-function-operator.ts';
import { type Address, CLOSED_BY_SERVER, checkedAddress, socketError } from './socket-address.ts';

/** How long a job that is stopping waits for a server that does nothing. */
const PATIENCE_MS = 5000;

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

class SocketSink implements SinkFunction<unknown> {
  readonly #address: Address;
  readonly #serialize: Lambda;
  readonly #change = new Signal();
  #socket!: Socket;
  #hasFailed = false;

  constructor(address: Address, serialize: Lambda) {
    this.#address = address;
    this.#serialize = serialize;
  }

  open(): Promise<void> {
    // Whatever the server says is read and dropped, or its closing would go unseen.
    const socket = connect(this.#address).resume();
    for (const event of ['connect', 'drain', 'finish', 'error', 'close'])
      socket.on(event, () => this.#change.notify());
    this.#socket = socket;
    return this.#until(() => !socket.pending);
  }

  invoke(value: unknown): Promise<void> | undefined {
    const socket = this.#socket;
    if (!socket.writable) throw this.#failure();
    const data = this.#serialize(value);
    if (typeof data !== 'string' && !(data instanceof Uint8Array)) {
      throw new MillraceError(
        `Its schema must give a string or a Uint8Array, not ${describe(data)}.`,
      );
    }
    // One system call serves all the records of a batch. A schema may reuse its bytes before that.
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    if (socket.write(typeof data === 'string' ? data : Buffer.from(data))) return undefined;
    return this.#until(() => !socket.destroyed && !socket.writableNeedDrain);
  }

  finish(): Promise<void> {
    const socket = this.#socket.end();
    return this.#until(() => socket.writableFinished && !socket.errored);
  }

  /** To destroy the socket at once could lose what the system has yet to send. */
  async close(): Promise<void> {
    const socket = this.#socket;
    socket.setTimeout(PATIENCE_MS, () => socket.destroy(new Error('the server stopped reading.')));
    if (!this.#hasFailed && !socket.writableFinished) await this.finish();
    socket.unref();
  }

  async #until(isMet: () => boolean): Promise<void> {
    while (!isMet()) {
      if (this.#socket.destroyed) throw this.#failure();
      await this.#change.wait();
    }
  }

  #failure(): JobError {
    this.#hasFailed = true;
    return socketError(this.#address, this.#socket.errored ?? CLOSED_BY_SERVER);
  }
}
