import { JobError, messageOf } from '../base/errors.ts';

const SLICE_BYTES = 1_048_576;

/** On some hosts `stream()` copies the whole blob at once. One slice is read ahead. */
export async function* slices(
  blob: Blob,
  label: string,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  let ahead = bytesAt(blob, label, 0, SLICE_BYTES);
  for (let end = SLICE_BYTES; ; end += SLICE_BYTES) {
    const bytes = await ahead;
    signal?.throwIfAborted();
    if (end >= blob.size) return yield bytes;
    ahead = bytesAt(blob, label, end, SLICE_BYTES);
    ahead.catch(() => {});
    yield bytes;
  }
}

export async function bytesAt(
  blob: Blob,
  label: string,
  start: number,
  most: number,
): Promise<Uint8Array> {
  try {
    return new Uint8Array(await blob.slice(start, start + most).arrayBuffer());
  } catch (cause) {
    throw new JobError(
      `Cannot read ${label} (${messageOf(cause)}). If the file has been changed or moved since it ` +
        'was chosen, choose it again.',
      { cause },
    );
  }
}
