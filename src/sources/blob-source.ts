import type { FileFormat } from '../api/connectors.ts';
import type { WebSource } from '../api/sources.ts';
import { checkInstance } from '../base/checks.ts';
import { counted, JobError, messageOf } from '../base/errors.ts';
import { passOver } from '../formats/pass-over.ts';
import { ByteScanner, checkedScanning, STRETCH_BYTES } from './byte-scanner.ts';
import { type Bookmark, cannotResume, resumableFeed } from './resumable-feed.ts';
import { webSource } from './web-source.ts';

const HEAD_BYTES = 65_536;

interface BlobBookmark extends Bookmark {
  /** Only for messages: a file may be renamed. */
  readonly label: string;
  readonly size: number;
  /** The checksum of its first `HEAD_BYTES`. */
  readonly head: number;
  readonly records: number;
}

/**
 * The records of a File or Blob of any size, which may be gzipped.
 * @example
 * env.addSource(blobSource<Order>(picker.files[0], { format: 'csv' }));
 */
export function blobSource<T = Record<string, unknown>>(
  blob: Blob,
  options: FileFormat,
): WebSource<NoInfer<T>> {
  checkInstance('blobSource()', blob, Blob, 'a File or a Blob, such as new Blob([text])');
  const scanning = checkedScanning('blobSource', 'blob', options);
  const { size, name } = blob as File;
  const label = name || 'the blob';
  const kind = `blob ${scanning.format}`;

  return webSource({ kind: 'blob', label, isBounded: true, inKernel: true }, (context) => {
    const refuse = (stored: BlobBookmark): never => {
      throw cannotResume(
        context,
        `it has read ${counted(stored.records, 'record')} of ${stored.label} ` +
          `(${counted(stored.size, 'byte')}), but is now given ${label} (${counted(size, 'byte')}), ` +
          'whose content is different. Give it the same file again.',
      );
    };
    return resumableFeed<BlobBookmark>(context, {
      kind,
      isLive: false,
      check: (stored) => stored.size === size || refuse(stored),
      async *read(stored, signal) {
        // Imported at the top, it would be bundled with the code that every page loads first.
        const { checksum } = await import('../storage/checksum.ts');
        const head = checksum(await bytesAt(blob, label, 0, HEAD_BYTES));
        if (stored && stored.head !== head) refuse(stored);
        const parcels = new ByteScanner(scanning, label, context).scan(slices(blob, label, signal));
        const bookmarkOf = (records: number): BlobBookmark => ({
          kind,
          label,
          size,
          head,
          records,
        });
        yield* passOver(parcels, stored?.records ?? 0, () => bookmarkOf);
      },
    });
  });
}

/** On some hosts `stream()` copies the whole blob at once. One slice is read ahead. */
async function* slices(blob: Blob, label: string, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  let ahead = bytesAt(blob, label, 0, STRETCH_BYTES);
  for (let end = STRETCH_BYTES; ; end += STRETCH_BYTES) {
    const bytes = await ahead;
    signal.throwIfAborted();
    if (end >= blob.size) return yield bytes;
    ahead = bytesAt(blob, label, end, STRETCH_BYTES);
    ahead.catch(() => {});
    yield bytes;
  }
}

async function bytesAt(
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
