import type { FileFormat } from '../api/connectors.ts';
import type { WebSource } from '../api/sources.ts';
import { checkInstance } from '../base/checks.ts';
import { counted } from '../base/errors.ts';
import { passOver } from '../formats/pass-over.ts';
import { bytesAt, slices } from './blob-slices.ts';
import { ByteScanner, checkedScanning } from './byte-scanner.ts';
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
