import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { STANDARD } from './bindings.ts';
import { fileError } from './failure.ts';

const CHUNK_BYTES = 256 * 1024;

type Chunks = AsyncIterableIterator<Uint8Array>;

export function inputLabel(path: string): string {
  return path === STANDARD ? 'standard input' : path;
}

/** A file's bytes, unzipped if need be. `onRead` counts bytes as they are on disk. */
export async function* readChunks(path: string, onRead: (bytes: number) => void): Chunks {
  async function* stored(): Chunks {
    const stream =
      path === STANDARD ? process.stdin : createReadStream(path, { highWaterMark: CHUNK_BYTES });
    for await (const chunk of stream) {
      onRead(chunk.length);
      yield chunk;
    }
  }
  try {
    const [isGzip, chunks] = await peek(stored(), (head, isAll) =>
      head.length < 2 && !isAll ? undefined : head[0] === 0x1f && head[1] === 0x8b,
    );
    // A failure anywhere in the pipeline comes out of its last stream.
    yield* isGzip
      ? pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {})
      : chunks;
  } catch (error) {
    throw fileError('read', inputLabel(path), error);
  }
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
