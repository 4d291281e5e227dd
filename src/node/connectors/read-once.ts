// Reads a file or a folder's files through once, and after a restart goes on where it was.

import { counted, StoredStateError } from '../../base/errors.ts';
import type { ByteFormat } from '../../formats/byte-formats.ts';
import type { KnownColumns } from '../../formats/csv/column-types.ts';
import { bookmarkParcel } from '../../formats/in-memory.ts';
import type { Feed, Parcel } from '../../formats/parcel.ts';
import { TO_READ_AFRESH } from '../../formats/pass-over.ts';
import { readChunks } from '../input-file.ts';
import { type FileMark, marksIn, type PortBookmark } from '../resume/file-marks.ts';
import { matchFiles } from '../resume/match-files.ts';
import { readMarked } from '../resume/read-marked.ts';
import { type GivenFile, startIn } from '../resume/reading-plan.ts';
import { type FileReaders, otherSourceError } from './file-reader.ts';
import { type Listing, listFiles } from './paths.ts';

/** A stored format: a field may be added, but none renamed or given another meaning. */
interface OnceBookmark extends Pick<PortBookmark, 'files' | 'current'> {
  readonly kind: 'once';
  readonly format: ByteFormat;
  readonly columns: KnownColumns;
}

interface ListedFile extends GivenFile {
  /** A pipe or a device cannot be read again, and so gets no mark. */
  readonly isRegular: boolean;
}

export class ReadOnce implements Feed {
  readonly isLive = false;
  readonly parcels: AsyncGenerator<Parcel>;
  readonly #readers: FileReaders;
  #stored: readonly FileMark[] = [];
  /** It only grows, so a bookmark need only remember its length. */
  readonly #done: FileMark[] = [];
  /** The marks of files that are still to be read on in. */
  #waiting: readonly FileMark[] = [];

  constructor(listing: Listing, readers: FileReaders) {
    this.#readers = readers;
    this.parcels = this.#read(listing);
  }

  resume([given]: readonly unknown[]): unknown {
    const bookmark = given as OnceBookmark | undefined;
    if (!bookmark) return undefined;
    if (bookmark.kind !== 'once' || bookmark.format !== this.#readers.format)
      throw otherSourceError(this.#readers);
    for (const [name, column] of bookmark.columns) this.#readers.known.set(name, column);
    this.#stored = marksIn(bookmark);
    return bookmark;
  }

  async *#read(listing: Listing): AsyncGenerator<Parcel> {
    for (const [file, start] of this.#startsIn(await this.#list(listing))) {
      if (!file.isRegular) {
        yield* this.#parcelsOf(file.path);
        continue;
      }
      this.#waiting = this.#waiting.filter((other) => other !== start);
      const bookmarkWith = this.#bookmarker();
      const parcels = this.#parcelsOf.bind(this, file.path);
      this.#done.push(yield* readMarked(file, start, { parcels, bookmarkWith }));
      yield bookmarkParcel(this.#bookmarker()());
    }
  }

  async *#parcelsOf(path: string, onRead?: (chunk: Uint8Array) => void): AsyncGenerator<Parcel> {
    const reader = await this.#readers.openWhole(path);
    for await (const chunk of readChunks(path, onRead)) yield* reader.read(chunk, false);
    yield* reader.read(new Uint8Array(), true);
  }

  async #list(listing: Listing): Promise<ListedFile[]> {
    // A partly read file that is gone has an error of its own, and one that is done is not needed.
    const isAccountedFor = this.#stored.some(
      ({ path, isDone }) => !isDone || path === listing.path,
    );
    const files = await listFiles(listing, !isAccountedFor);
    if (files.length + this.#stored.length === 0) {
      this.#readers.warn(
        'no files',
        `${listing.path} has no files to read. Those whose names start with . or _ are passed over, ` +
          'as are those for which a filter gives true, and inner folders without setNestedFileEnumeration().',
      );
    }
    return files.map(({ path, stats }) => {
      return { path, shown: path, fromState: undefined, isRegular: stats.isFile() };
    });
  }

  /** The files to read, with those that were begun first, each with the mark to go on from. */
  #startsIn(files: readonly ListedFile[]): [ListedFile, FileMark | undefined][] {
    const regular = this.#stored.length > 0 ? files.filter(({ isRegular }) => isRegular) : [];
    const matches = matchFiles(regular, this.#stored, undefined);
    const fresh = files.filter((file) => !matches.has(file));
    const [matched, freshPaths] = [
      new Set(matches.values()),
      new Set(fresh.map(({ path }) => path)),
    ];
    for (const mark of this.#stored.filter((one) => !matched.has(one))) {
      const isReplaced = freshPaths.has(mark.path);
      if (!mark.isDone || (isReplaced && mark.records > 0)) throw changedError(mark, isReplaced);
      if (!isReplaced) this.#done.push(mark);
    }
    const notices: string[] = [];
    const begun: [ListedFile, FileMark][] = [];
    for (const [file, mark] of matches) {
      const start = startIn(file, mark, notices);
      if (start.isDone) this.#done.push(start);
      else begun.push([file, start]);
    }
    for (const notice of notices) this.#readers.warn(notice, notice.replace(/^warning: /, ''));
    this.#waiting = begun.map(([, start]) => start);
    return [...begun, ...fresh.map((file): [ListedFile, undefined] => [file, undefined])];
  }

  /** Makes bookmarks that list the other files as they are now, but only when a checkpoint asks. */
  #bookmarker(): (current?: FileMark) => OnceBookmark {
    const { format, known } = this.#readers;
    const [done, doneCount, waiting] = [this.#done, this.#done.length, this.#waiting];
    return (current) => ({
      kind: 'once',
      format,
      columns: new Map(known),
      get files() {
        return [...done.slice(0, doneCount), ...waiting];
      },
      current,
    });
  }
}

function changedError({ path, records, isDone }: FileMark, isReplaced: boolean): StoredStateError {
  const what = isReplaced ? 'has been replaced or changed' : 'is gone or no longer to be read';
  const rename = isDone ? ', or give the new file another name to have it read as well' : '';
  return new StoredStateError(
    `${path} ${what}, but the job has read ${isDone ? 'all' : counted(records, 'record')} of it. ` +
      `Nothing was changed. Put it back as it was${rename}. ${TO_READ_AFRESH}`,
  );
}
