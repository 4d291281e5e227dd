// Sorts out what `send` was given.

import { checkChoice, isIterable } from '../base/checks.ts';
import { describe, isPlainObject, listOf, MillraceError } from '../base/errors.ts';
import { BYTE_FORMATS, type ByteFormat } from '../formats/byte-formats.ts';
import { megabytes } from '../formats/parcel.ts';
import type { Chunks } from '../formats/parcel-reader.ts';

const MAX_BODY_BYTES = 2 ** 30;

export type Payload = MemoryPayload | StreamPayload;

export type MemoryPayload =
  | { readonly kind: 'records'; readonly records: Iterable<unknown> }
  | { readonly kind: 'batches'; readonly batches: readonly unknown[][] }
  | { readonly kind: 'columns'; readonly table: unknown }
  | { readonly kind: 'bytes'; readonly format: ByteFormat; readonly bytes: Uint8Array };

export interface StreamPayload {
  readonly kind: 'stream';
  readonly format: ByteFormat;
  readonly stream: ReadableStream<unknown>;
  /** A Blob is read as a stream, but is known to end. */
  readonly isFinite: boolean;
}

export function payloadOf(
  data: unknown,
  format: ByteFormat | 'columns' | undefined,
  batchSize: number,
): Payload {
  checkChoice('The option format', format, [...BYTE_FORMATS, 'columns']);
  if (format === 'columns') return { kind: 'columns', table: data };
  const stream =
    data instanceof Blob ? data.stream() : data instanceof ReadableStream ? data : undefined;
  const bytes = bytesOf(typeof data === 'string' ? markedAsUtf8(data) : data);

  if (format === undefined) {
    if (stream || bytes) {
      throw new MillraceError(
        `send() needs a format for text or bytes, such as { format: 'ndjson' }. It reads ${listOf(BYTE_FORMATS)}.`,
      );
    }
    if (Array.isArray(data)) return { kind: 'batches', batches: batchesOf(data, batchSize) };
    if (isIterable(data)) return { kind: 'records', records: data };
    const advice = isPlainObject(data)
      ? " Send one record as [record], or columns with { format: 'columns' }."
      : '';
    throw new MillraceError(`send() takes an iterable of records, not ${describe(data)}.${advice}`);
  }
  if (format === 'arrow' && !stream && (!bytes || typeof data === 'string')) {
    throw new MillraceError(
      `The format 'arrow' takes IPC bytes as a Uint8Array, Blob or ReadableStream, not ${describe(data)}. ` +
        "Give a table to its library's tableToIPC() first.",
    );
  }
  if (stream) return { kind: 'stream', format, stream, isFinite: data instanceof Blob };
  if (!bytes) {
    throw new MillraceError(
      `The format '${format}' takes a string, Uint8Array, Blob or ReadableStream, not ` +
        `${describe(data)}. Records need no format.`,
    );
  }
  if (bytes.length > MAX_BODY_BYTES) {
    throw new MillraceError(
      `send() takes at most ${megabytes(MAX_BODY_BYTES)} in memory. Send a Blob or a ReadableStream, which have no limit.`,
    );
  }
  return { kind: 'bytes', format, bytes };
}

/** Its caller may use an array again at once. Small copies are far cheaper than one large one. */
function batchesOf(records: readonly unknown[], batchSize: number): unknown[][] {
  const batches: unknown[][] = [];
  for (let at = 0; at < records.length; at += batchSize)
    batches.push(records.slice(at, at + batchSize));
  return batches;
}

/** A stream's chunks as bytes. It is cancelled if their loop is left early, or on `signal`. */
export function chunksOf(stream: ReadableStream<unknown>, signal: AbortSignal): Chunks {
  return { each: readStream(stream, signal), areGiven: isByteStream(stream) };
}

export function closedInMidStream(): MillraceError {
  return new MillraceError('The job was closed while this stream was being sent.');
}

/** Such a stream takes each buffer away from its source. */
function isByteStream(stream: ReadableStream<unknown>): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

async function* readStream(
  stream: ReadableStream<unknown>,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel().catch(() => {});
  signal.addEventListener('abort', cancel);
  /** The first half of a surrogate pair, when a chunk of text ends between the two. */
  let held = '';
  let isFirst = true;
  try {
    for (;;) {
      signal.throwIfAborted();
      let { value, done } = await reader.read();
      signal.throwIfAborted();
      if (done) break;
      if (typeof value === 'string') {
        if (value === '') continue;
        const text = isFirst ? markedAsUtf8(value) : held + value;
        held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
        value = held ? text.slice(0, -1) : text;
      }
      const bytes = bytesOf(value);
      if (!bytes)
        throw new MillraceError(`A stream must give bytes or strings, not ${describe(value)}.`);
      isFirst = false;
      yield bytes;
    }
    yield bytesOf(held) as Uint8Array;
  } finally {
    signal.removeEventListener('abort', cancel);
    cancel();
  }
}

/** Text has no encoding left to name. A byte-order mark outranks the input's `encoding` option. */
function markedAsUtf8(text: string): string {
  return text.startsWith('\ufeff') ? text : `\ufeff${text}`;
}

function bytesOf(data: unknown): Uint8Array | undefined {
  if (typeof data === 'string') return new TextEncoder().encode(data);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  const isBytes =
    ArrayBuffer.isView(data) && (data as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';
  // A plain view, because Node's Buffer gives `slice` another meaning.
  return isBytes ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : undefined;
}
