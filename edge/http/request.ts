// Reads the parts of a request, and refuses those that are wrong.

import type { HonoRequest } from 'hono';
import { describe, grouped, listOf } from '../../src/base/errors.ts';
import { BRIEF_ID } from '../../src/runtime/recent-ids.ts';
import { type Bytes, joined } from '../../src/storage/bytes.ts';
import { HttpError } from './http-error.ts';
import { type BodyFormat, MEDIA_TYPES } from './protocol.ts';

const LONGEST_ID = 256;
const FORMATS = Object.keys(MEDIA_TYPES) as BodyFormat[];

/** `?format=` is for beacons, which cannot set a type without asking for cookies. */
export function formatOf(request: HonoRequest): BodyFormat {
  const named = request.query('format');
  const type = (request.header('content-type') ?? '').split(';')[0].trim().toLowerCase();
  const format = FORMATS.find((one) =>
    named === undefined ? MEDIA_TYPES[one].includes(type) : one === named,
  );
  if (format) return format;
  if (named !== undefined)
    throw new HttpError(
      400,
      `The format cannot be ${describe(named)}. Use one of ${listOf(FORMATS)}.`,
    );
  const types = listOf(FORMATS.map((one) => MEDIA_TYPES[one][0]));
  throw new HttpError(415, `The Content-Type cannot be ${describe(type)}. Use one of ${types}.`);
}

/** The public's ids are brief and apart, so they can neither fill memory nor stand in for another's. */
export function idOf(request: HonoRequest, isPublic: boolean): string | undefined {
  const given = request.header('idempotency-key');
  if (given === undefined) return undefined;
  const id = unquoted(given);
  if (id !== '' && id.length <= LONGEST_ID) return isPublic ? `${BRIEF_ID}public ${id}` : id;
  throw new HttpError(400, `An Idempotency-Key must have from 1 to ${LONGEST_ID} characters.`);
}

function unquoted(text: string): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

export function limitOf(request: HonoRequest): number | undefined {
  const text = request.query('limit');
  if (!text) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new HttpError(400, `The limit must be a whole number, 0 or more, not ${describe(text)}.`);
}

/** All of the body, so that one which is cut off changes nothing. The limit is on what gzip unpacks to. */
export async function bodyOf(
  request: HonoRequest,
  mostBytes: number,
  remedy: string,
): Promise<Uint8Array> {
  const tooLarge = (): HttpError =>
    new HttpError(413, `The body is over the limit of ${grouped(mostBytes)} bytes. ${remedy}`);
  const encoding = request.header('content-encoding')?.toLowerCase() ?? 'identity';
  const stated = Number(request.header('content-length') ?? Number.NaN);
  if (encoding !== 'identity' && encoding !== 'gzip')
    throw new HttpError(
      415,
      `The Content-Encoding cannot be ${describe(encoding)}. Use gzip, or none.`,
    );
  if (stated > mostBytes) throw tooLarge();
  // workerd streams 4 KB at a time, which is slow. And if middleware has read the body, Hono has a copy.
  const reading =
    stated >= 0 || request.raw.bodyUsed
      ? request.arrayBuffer().then((buffer) => new Uint8Array(buffer))
      : readAll(request.raw.body, mostBytes);
  const bytes = await reading.catch(() => null);
  if (bytes === undefined || (bytes && bytes.length > mostBytes)) throw tooLarge();
  if (bytes === null || bytes.length < stated)
    throw new HttpError(400, 'The body was cut off. Nothing of it was taken.');
  if (encoding === 'identity') return bytes;
  const unpacking = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'));
  const unpacked = await readAll(unpacking, mostBytes).catch(() => null);
  if (unpacked) return unpacked;
  throw unpacked === null
    ? new HttpError(400, 'The gzip data is damaged or cut off. Nothing of it was taken.')
    : tooLarge();
}

/** Nothing if there is too much. */
async function readAll(
  stream: ReadableStream<Uint8Array> | null,
  mostBytes: number,
): Promise<Bytes | undefined> {
  const chunks: Uint8Array[] = [];
  const reader = stream?.getReader();
  for (let size = 0; reader; ) {
    const { done, value } = await reader.read();
    if (done) break;
    size += value.length;
    // Cancelling would drop the connection before the refusal could be read.
    if (size > mostBytes) return void reader.releaseLock();
    chunks.push(value);
  }
  return joined(chunks);
}
