import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { sourceStep } from '../../api/sources.ts';
import { checkCount } from '../../base/checks.ts';
import { describe, JobError, MillraceError } from '../../base/errors.ts';
import { MAX_ROW_BYTES } from '../../formats/byte-reader.ts';
import { type Feed, megabytes } from '../../formats/parcel.ts';
import type { SourceContext, SourceFunction } from '../../functions/io-functions.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import { FunctionFeed } from '../../operators/function-feed.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { type Address, checkedAddress, socketError } from './socket-address.ts';

const RETRY_AFTER_MS = 500;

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
  const retries = maxRetry < 0 ? Infinity : maxRetry;
  const label = `the socket ${host}:${port}`;
  const feedFor = (context: OperatorContext): Feed =>
    new FunctionFeed(new SocketSource(address, delimiter, retries, context), context);
  return {
    ...sourceStep('socket', label, { isBounded: false }, feedFor),
    words: `gives the text of ${label}`,
  };
}

class SocketSource implements SourceFunction<string> {
  readonly #address: Address;
  readonly #delimiter: string;
  readonly #retries: number;
  readonly #context: OperatorContext;
  readonly #cancellation = new AbortController();
  #socket: Socket | undefined;

  constructor(address: Address, delimiter: string, retries: number, context: OperatorContext) {
    this.#address = address;
    this.#delimiter = delimiter;
    this.#retries = retries;
    this.#context = context;
  }

  async run(ctx: SourceContext<string>): Promise<void> {
    const { signal } = this.#cancellation;
    for (let retries = this.#retries; ; retries--) {
      try {
        this.#socket = connect(this.#address).setEncoding('utf8');
        await this.#read(this.#socket, ctx);
      } catch (error) {
        if (signal.aborted || error instanceof JobError) throw error;
        const failure = socketError(this.#address, error);
        if (retries === 0) throw failure;
        this.#context.warn(failure.message, `${failure.message} Trying again.`);
      }
      if (retries === 0) return;
      await sleep(RETRY_AFTER_MS, undefined, { signal });
    }
  }

  cancel(): void {
    this.#cancellation.abort();
    this.#socket?.destroy();
  }

  /** What follows the last delimiter is a record only if the server closes in good order. */
  async #read(socket: Socket, ctx: SourceContext<string>): Promise<void> {
    const delimiter = this.#delimiter;
    // Only `rest` can be the start of a delimiter, so a long record is not searched again and again.
    let [searched, rest] = ['', ''];
    for await (const text of socket) {
      const pieces = (rest + text).split(delimiter);
      const unfinished = pieces.pop() as string;
      if (pieces.length > 0) [pieces[0], searched] = [searched + pieces[0], ''];
      const cut = Math.max(0, unfinished.length - delimiter.length + 1);
      searched += unfinished.slice(0, cut);
      rest = unfinished.slice(cut);
      for (const piece of pieces)
        await ctx.collect(delimiter === '\n' && piece.endsWith('\r') ? piece.slice(0, -1) : piece);
      if (searched.length > MAX_ROW_BYTES) {
        throw socketError(
          this.#address,
          `it sent over ${megabytes(MAX_ROW_BYTES)} without the delimiter ${describe(delimiter)}. ` +
            'Give socketTextStream() the delimiter that the server uses.',
        );
      }
    }
    if (searched + rest !== '') await ctx.collect(searched + rest);
  }
}
