// The stream form is one message after another: a marker, the length of the metadata, the metadata
// and a body. A length of zero ends it. The file form is a stream between a magic and a footer.

import { describe } from '../../base/errors.ts';
import { viewOf } from './flatbuffer.ts';
import { batchCountIn, footerIn, indexedMessages } from './footer.ts';
import { GrowingBytes } from './growing-bytes.ts';
import { headingOf, type Message, PREFIX_BYTES, RECORD_BATCH, SCHEMA } from './message.ts';
import { FILE_START, hasSignature, MESSAGE_START } from './signature.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge, Unreadable } from './unreadable.ts';

const MAX_METADATA_BYTES = 64 * 2 ** 20;
/** Writers pad the magic to as much as this. */
const MOST_ALIGNMENT_BYTES = 64;
const OTHER_FORMATS: [start: string, advice: string][] = [
  ['PAR1', 'Parquet. Export it as Arrow, CSV or NDJSON'],
  ['FEA1', 'Feather version 1. Write it again as version 2'],
  ['\x1f\x8b', 'gzipped. Decompress it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard. Decompress it first'],
  ['PK\x03\x04', 'a zip archive. Unpack it first'],
];

/** Yields a message, or nothing to wait for the next chunk. */
type Parsing<Result> = Generator<Message | undefined, Result>;

/** Finds the messages in chunks of bytes, and holds no more than one message at a time. */
export class Framing {
  isFile = false;
  /** Where the latest message begins. */
  offset = 0;
  readonly #parsing = this.#parse();
  #chunk: Uint8Array = new Uint8Array();
  #isLast = false;
  #takenBytes = 0;

  *messages(chunk: Uint8Array, isLast: boolean): Generator<Message> {
    // A plain view, because Node's Buffer gives `slice` another meaning.
    this.#chunk = new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    this.#isLast = isLast;
    for (let step = this.#parsing.next(); step.value; step = this.#parsing.next()) yield step.value;
  }

  *#parse(): Parsing<void> {
    let prefix = yield* this.#takeUpTo(PREFIX_BYTES);
    this.isFile = hasSignature(prefix, FILE_START);
    if (this.isFile) return yield* this.#parseFile(prefix);
    if (!hasSignature(prefix, MESSAGE_START)) throw notArrow(prefix);
    // The end may be left unmarked, and another stream may follow it.
    while (prefix.length > 0) {
      const metadata = yield* this.#takeMetadata(prefix);
      if (metadata.length > 0) yield yield* this.#takeBody(metadata);
      prefix = yield* this.#takePrefix();
    }
  }

  *#parseFile(magic: Uint8Array): Parsing<void> {
    const head = [magic];
    let prefix: Uint8Array;
    do {
      prefix = yield* this.#takePrefix();
      head.push(prefix);
    } while (isPadding(prefix) && this.offset < MOST_ALIGNMENT_BYTES);
    if (!hasSignature(prefix, MESSAGE_START)) return yield* this.#parseByFooter(head);
    let metadata = yield* this.#takeMetadata(prefix);
    if (metadata.length === 0 || headingOf(metadata).kind !== SCHEMA)
      return yield* this.#parseByFooter([...head, metadata]);

    let batchCount = 0;
    while (metadata.length > 0) {
      const message = yield* this.#takeBody(metadata);
      if (message.kind === RECORD_BATCH) batchCount++;
      yield message;
      prefix = yield* this.#takePrefix();
      if (!hasSignature(prefix, MESSAGE_START)) break;
      metadata = yield* this.#takeMetadata(prefix);
    }
    const [footer, start] = footerIn(yield* this.#takeRest([prefix], "An Arrow file's footer"));
    if (batchCountIn(footer) !== batchCount || start > PREFIX_BYTES + MOST_ALIGNMENT_BYTES)
      throw damaged('its batches are not those that its footer lists');
  }

  /** Some writers put the schema only in the footer, so nothing can be read until that has come. */
  *#parseByFooter(head: readonly Uint8Array[]): Parsing<void> {
    const file = yield* this.#takeRest(head, 'An Arrow file whose schema is only at its end');
    yield* indexedMessages(file, (offset) => {
      this.offset = offset;
    });
  }

  #takePrefix(): Parsing<Uint8Array> {
    this.offset = this.#takenBytes;
    return this.#takeUpTo(PREFIX_BYTES);
  }

  *#takeMetadata(prefix: Uint8Array): Parsing<Uint8Array> {
    if (prefix.length < PREFIX_BYTES) throw cutShort();
    const length = viewOf(prefix).getUint32(4, true);
    if (!hasSignature(prefix, MESSAGE_START)) throw damaged('no message begins where one should');
    if (length > MAX_METADATA_BYTES) throw damaged('a message has an impossible length');
    return yield* this.#take(length);
  }

  *#takeBody(metadata: Uint8Array): Parsing<Message> {
    const heading = headingOf(metadata);
    return { ...heading, body: yield* this.#take(heading.bodyBytes) };
  }

  *#take(length: number): Parsing<Uint8Array> {
    const bytes = yield* this.#takeUpTo(length);
    if (bytes.length < length) throw cutShort();
    return bytes;
  }

  *#takeRest(taken: readonly Uint8Array[], what: string): Parsing<Uint8Array> {
    const held = new GrowingBytes();
    for (const bytes of taken) held.add(bytes, MAX_BATCH_BYTES);
    const all = yield* this.#takeUpTo(MAX_BATCH_BYTES + 1, held);
    if (all.length > MAX_BATCH_BYTES) throw tooLarge(what);
    return all;
  }

  /** Gives fewer only at the end. All chunks but the last are copied, as their owner may reuse them. */
  *#takeUpTo(length: number, held = new GrowingBytes()): Parsing<Uint8Array> {
    for (;;) {
      const piece = this.#chunk.subarray(0, length - held.length);
      this.#chunk = this.#chunk.subarray(piece.length);
      this.#takenBytes += piece.length;
      if (this.#isLast && held.length === 0) return piece;
      held.add(piece, length);
      if (this.#isLast || held.length === length) return held.bytes;
      yield undefined;
    }
  }
}

function isPadding(bytes: Uint8Array): boolean {
  return bytes.length > 0 && bytes.every((byte) => byte === 0);
}

function cutShort(): Unreadable {
  return new Unreadable(
    'The Arrow data ends within a message. Was it cut short? Write or copy it again.',
  );
}

function notArrow(head: Uint8Array): Unreadable {
  const start = String.fromCharCode(...head);
  if (start === '') {
    return new Unreadable(
      'It is empty, and Arrow data has a schema even when it has no rows. Check what wrote it.',
    );
  }
  if (FILE_START.startsWith(start) || MESSAGE_START.startsWith(start)) return cutShort();
  const other = OTHER_FORMATS.find(([signature]) => start.startsWith(signature));
  return new Unreadable(
    other
      ? `This is not Arrow data: it is ${other[1]}.`
      : `This is not an Arrow IPC stream or file: it begins with ${describe(start)}. ` +
          'If it is text, read it with the format ndjson, json, csv or text.',
  );
}
