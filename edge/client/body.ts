import { MillraceError } from '../../src/base/errors.ts';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { checkedColumns } from '../../src/formats/checked-columns.ts';
import { megabytes } from '../../src/formats/parcel.ts';
import { chunksOf, payloadOf, type StreamPayload } from '../../src/runtime/payload.ts';
import type { SendOptions } from '../../src/runtime/running-job.ts';
import { MEDIA_TYPES } from '../http/protocol.ts';

/** No Worker takes more. */
const MOST_STREAM_BYTES = 100 * 2 ** 20;

export interface Body {
  readonly type: string;
  /** A stream is read only when its turn has come, and whole, so that it can be sent again. */
  read(closing: AbortSignal): Promise<BodyInit>;
}

/** Records are encoded at once, so their caller may use them again. */
export function bodyOf(data: unknown, format: SendOptions['format']): Body {
  const payload = payloadOf(data, format, Infinity);
  if (payload.kind === 'stream')
    return { type: MEDIA_TYPES[payload.format][0], read: (closing) => readWhole(payload, closing) };
  if (payload.kind === 'bytes')
    return { type: MEDIA_TYPES[payload.format][0], read: async () => payload.bytes as BodyInit };
  const value =
    payload.kind === 'columns'
      ? Object.fromEntries(checkedColumns(data))
      : Array.from(data as Iterable<unknown>);
  const json = toTaggedJson(value);
  return { type: MEDIA_TYPES.tagged[0], read: async () => json };
}

async function readWhole(
  { stream, isFinite: isBlob }: StreamPayload,
  closing: AbortSignal,
): Promise<Blob> {
  const chunks: BlobPart[] = [];
  let size = 0;
  for await (const chunk of chunksOf(stream, isBlob ? new AbortController().signal : closing)
    .each) {
    size += chunk.length;
    if (size > MOST_STREAM_BYTES) {
      throw new MillraceError(
        `A send over HTTP is one request, and this one is over ${megabytes(MOST_STREAM_BYTES)}. Nothing of it was sent. Send it in parts.`,
      );
    }
    chunks.push(chunk.slice());
  }
  return new Blob(chunks);
}
