import { MillraceError } from '../../../src/base/errors.ts';
import { plainCodec } from '../../../src/storage/codec/codec.ts';
import { packError, unpackError } from '../../../src/threads/packed-error.ts';
import type { Reachable, Request, Start } from '../reachable.ts';
import type { ToClient, ToServer } from './line.ts';

type Answer = (message: ToClient, transfer?: Transferable[]) => void;

interface Pull {
  resolve(chunk: Uint8Array | undefined): void;
  reject(error: unknown): void;
}

/** One client's calls, watches and streams, on the side of the job. */
export class Session {
  readonly #job: Reachable;
  readonly #answer: Answer;
  readonly #watches = new Map<number, () => void>();
  readonly #pulls = new Map<number, Pull>();
  #isOver = false;

  constructor(job: Reachable, answer: Answer) {
    this.#job = job;
    this.#answer = answer;
  }

  hear(message: Exclude<ToServer, readonly ['leave']>): void {
    const [kind, number] = message;
    if (kind === 'call') this.#call(number, message[2]);
    else if (kind === 'stream')
      this.#call(number, ['send', message[2], this.#stream(number), message[3]]);
    else if (kind === 'chunk') this.#pulls.get(number)?.resolve(message[2]);
    else if (kind === 'break') this.#pulls.get(number)?.reject(unpackError(message[2]));
    else if (kind === 'watch') this.#watch(number, message[2], message[3]);
    else {
      this.#watches.get(number)?.();
      this.#watches.delete(number);
    }
  }

  /** Its calls go on, unanswered. Its streams break off. */
  end(): void {
    this.#isOver = true;
    for (const stop of this.#watches.values()) stop();
    for (const { reject } of this.#pulls.values()) reject(senderGone());
  }

  async #call(number: number, request: Request): Promise<void> {
    try {
      const result = await this.#job.call(request);
      const transfer = request[0] === 'savepoint' ? [(result as Uint8Array).buffer] : [];
      this.#tell(['result', number, result], transfer as Transferable[]);
    } catch (error) {
      this.#tell(['error', number, packError(error)]);
    } finally {
      this.#pulls.delete(number);
    }
  }

  #watch(number: number, output: string, after: Start): void {
    const onError = (error: unknown): void => this.#tell(['error', number, packError(error)]);
    const onRows = (rows: unknown[], cursor: string): void =>
      this.#tell(['rows', number, rows, cursor]);
    try {
      this.#watches.set(number, this.#job.watch(output, after, { onRows, onError }));
    } catch (error) {
      onError(error);
    }
  }

  /** It asks for a chunk at a time, so a slow job slows the sender. */
  #stream(number: number): ReadableStream<Uint8Array> {
    return new ReadableStream({
      pull: async (controller) => {
        if (this.#isOver) throw senderGone();
        const chunk = await new Promise<Uint8Array | undefined>((resolve, reject) => {
          this.#pulls.set(number, { resolve, reject });
          this.#tell(['pull', number]);
        });
        if (chunk) controller.enqueue(chunk);
        else controller.close();
      },
    });
  }

  #tell(message: ToClient, transfer?: Transferable[]): void {
    if (this.#isOver) return;
    try {
      this.#answer(message, transfer);
    } catch {
      // It holds what cannot be cloned, such as a function. That is left out, as it is in storage.
      this.#answer(plainCodec.decode(plainCodec.encodeRows(message)));
    }
  }
}

function senderGone(): MillraceError {
  return new MillraceError('The page that was sending this stream has gone.');
}
