import { JobError } from '../base/errors.ts';
import { GZIP_FIRST_BYTE, isGzip } from '../formats/gzip.ts';

/** A browser inflates all that it is given at once, to as much as a thousand times the size. */
const PIECE_BYTES = 65_536;
/** More microtasks than a stream needs to hand over a chunk that it already has. */
const PATIENCE_TURNS = 8;

type Chunks = AsyncGenerator<Uint8Array>;

/** The chunks as they are, or inflated if they start as gzip does. */
export async function* gunzipIfZipped(chunks: Chunks, label: string): Chunks {
  const seen: Uint8Array[] = [];
  const head: number[] = [];
  while (head.length === 0 || (head.length === 1 && head[0] === GZIP_FIRST_BYTE)) {
    const { value, done } = await chunks.next();
    if (done) break;
    seen.push(value);
    head.push(...value.subarray(0, 2));
  }
  async function* all(): Chunks {
    yield* seen.splice(0);
    yield* chunks;
  }
  yield* isGzip(head) ? gunzip(inPieces(all(), PIECE_BYTES), label) : all();
}

export async function* inPieces(chunks: Chunks, mostBytes: number): Chunks {
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += mostBytes) yield chunk.subarray(at, at + mostBytes);
  }
}

/** It writes only while a read goes unanswered, because not every host's stream has backpressure. */
async function* gunzip(pieces: Chunks, label: string): Chunks {
  const { readable, writable } = new DecompressionStream('gzip');
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const refuse = (cause: unknown): never => {
    throw new JobError(
      `Cannot read ${label}: its gzip data is cut short or damaged, or has several members, which ` +
        'not every host can read. Get it again, or unzip it first.',
      { cause },
    );
  };
  let isWritten = false;
  let writing: Promise<void> | undefined;
  const write = async (): Promise<void> => {
    const { value, done = false } = await pieces.next();
    await (done ? writer.close() : writer.write(value as Uint8Array<ArrayBuffer>)).catch(refuse);
    [isWritten, writing] = [done, undefined];
  };
  try {
    for (;;) {
      let isAnswered = false;
      const reading = reader.read().catch(refuse);
      const answered = Promise.allSettled([reading]).then(() => {
        isAnswered = true;
      });
      for (let turn = 0; turn < PATIENCE_TURNS && !isAnswered; turn++) await undefined;
      while (!isAnswered && !isWritten) {
        writing ??= write();
        await Promise.race([answered, writing]);
      }
      const { value, done } = await reading;
      if (done) return;
      yield value;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
