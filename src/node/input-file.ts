import { constants, createReadStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { isGzip } from '../formats/gzip.ts';
import { LARGEST_CHUNK_BYTES } from '../threads/read-ahead.ts';
import { STANDARD } from './bindings.ts';
import { fileError } from './failure.ts';

/** The most that can go to another thread without a copy. */
export const CHUNK_BYTES = LARGEST_CHUNK_BYTES;

type Chunks = AsyncIterableIterator<Uint8Array>;

export function inputLabel(path: string): string {
  return path === STANDARD ? 'standard input' : path;
}

/** A file's bytes, unzipped if need be. `onRead` sees bytes as they are on disk. */
export async function* readChunks(path: string, onRead?: (chunk: Uint8Array) => void): Chunks {
  async function* stored(): Chunks {
    for await (const chunk of streamOf(path)) {
      onRead?.(chunk);
      yield chunk;
    }
  }
  const source = stored();
  try {
    const [isZipped, chunks] = await peek(source, (head, isAll) =>
      head.length < 2 && !isAll ? undefined : isGzip(head),
    );
    // A failure anywhere in the pipeline comes out of its last stream.
    yield* isZipped
      ? pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {})
      : chunks;
  } catch (error) {
    throw fileError('read', inputLabel(path), error);
  } finally {
    // A reader that stops at the first chunk never reaches the file, which would stay open.
    source.return?.().catch(() => {});
  }
}

function streamOf(path: string): Readable {
  if (path === STANDARD) return process.stdin;
  if (!statSync(path).isFIFO()) return createReadStream(path, { highWaterMark: CHUNK_BYTES });
  // Read as a file, a silent pipe would block a thread, and the process could not exit.
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  return new Socket({ fd, writable: false });
}

/** Reads until `decide` has an answer, and gives that with all the chunks, those read included. */
export async function peek<Answer>(
  chunks: Chunks,
  decide: (head: Buffer, isAll: boolean) => Answer | undefined,
): Promise<[Answer, Chunks]> {
  let head = Buffer.alloc(0);
  let answer: Answer | undefined;
  while (answer === undefined) {
    const { value, done = false } = await chunks.next();
    if (!done) head = Buffer.concat([head, value]);
    answer = decide(head, done);
  }
  async function* all(): Chunks {
    yield head;
    yield* chunks;
  }
  return [answer, all()];
}
