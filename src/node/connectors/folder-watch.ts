// Reads files as they appear and grow, by looking at them again and again.
//
// A file is known by its place on the disk, so one that is renamed, as logs are, is not read twice.
// The newest files stay open, so what was written just before one is deleted or moved away is not
// lost. A new file that starts with all that was read of one just gone or cut short is a copy of it,
// as editors, rsync and logrotate's copytruncate make, and is read on from there.
//
// To a job that has been down, all that happened meanwhile has happened between two looks.

import { setTimeout as sleep } from 'node:timers/promises';
import { bookmarkParcel } from '../../formats/in-memory.ts';
import type { Feed, Parcel } from '../../formats/parcel.ts';
import { type FileReaders, otherSourceError } from './file-reader.ts';
import { FollowedFile } from './followed-file.ts';
import { OpenFiles } from './open-files.ts';
import { type FoundFile, type Listing, listFiles } from './paths.ts';
import { HEAD_BYTES } from './trail.ts';
import {
  type FileMark,
  isWatchBookmark,
  Ledger,
  marksIn,
  type WatchBookmark,
} from './watch-bookmark.ts';
import { findAgain, whereaboutsOf } from './whereabouts.ts';

/** After this many looks without a change, a line that is held back draws a warning. */
const PATIENCE_LOOKS = 5;

interface Watched {
  /** As last listed. */
  found: FoundFile;
  readonly progress: FollowedFile;
  /** Looks since it last changed, or -1 before it is first read. */
  steadyLooks: number;
  isMissing: boolean;
  /** Where it was found after a restart, if that is not among the files that are listed. */
  readonly hideout: FoundFile | undefined;
}

/** The progress made in a file that has been replaced, kept for a look in case a copy turns up. */
interface Orphan {
  readonly path: string;
  readonly progress: FollowedFile;
  /** If so, a copy may have any name. Otherwise it must have the same. */
  readonly wasCutShort: boolean;
}

export class FolderWatch implements Feed {
  readonly isLive = true;
  readonly parcels: AsyncIterableIterator<Parcel>;
  readonly #readers: FileReaders;
  /** By identity. */
  readonly #watched = new Map<string, Watched>();
  readonly #orphans = new Set<Orphan>();
  readonly #openFiles = new OpenFiles();
  readonly #ledger = new Ledger();
  readonly #cancellation = new AbortController();
  /** Those of a checkpoint, until the first look. */
  #marks: FileMark[] | undefined;
  /** The ledger as of the last parcel. */
  #toldPages = this.#ledger.pages;

  constructor(listing: Listing, intervalMs: number, readers: FileReaders) {
    this.#readers = readers;
    const parcels = this.#watch(listing, intervalMs);
    const stop = parcels.return.bind(parcels);
    // A generator goes on until it next yields, but a job that has stopped must hear no more of it.
    parcels.return = (value) => {
      readers.isMuted = true;
      return stop(value);
    };
    this.parcels = parcels;
  }

  cancel(): void {
    this.#cancellation.abort();
  }

  resume([bookmark]: readonly unknown[]): unknown {
    if (bookmark === undefined) return undefined;
    if (!isWatchBookmark(bookmark) || bookmark.format !== this.#readers.format)
      throw otherSourceError(this.#readers);
    for (const [name, column] of bookmark.columns) this.#readers.known.set(name, column);
    this.#marks = marksIn(bookmark);
    return bookmark;
  }

  async *#watch(listing: Listing, intervalMs: number): AsyncGenerator<Parcel> {
    const { signal } = this.#cancellation;
    // A path that is missing at first is a mistake, and a folder may be on a disk that is not mounted.
    // Later it is a log between two files.
    let mustExist = this.#marks?.some(({ path }) => path !== listing.path) ?? true;
    try {
      for (let isLast = false; !isLast; mustExist = false) {
        // One more look follows a cancel, so that all written before it is read.
        isLast = signal.aborted;
        const files = await listFiles(listing, mustExist);
        if (this.#marks) await this.#takeUp(this.#marks, files);
        for await (const parcel of this.#look(files, isLast)) {
          // A live feed's parcels are taken whole.
          const bookmark = this.#bookmark();
          yield { ...parcel, bookmarkAt: () => bookmark };
        }
        // A new name or half a line must be stored too, though it gives no record.
        if (this.#toldPages !== this.#ledger.pages) yield bookmarkParcel(this.#bookmark());
        await sleep(intervalMs, undefined, { signal }).catch(() => {});
      }
    } finally {
      await this.#openFiles.closeAll();
    }
  }

  #bookmark(): WatchBookmark {
    const { format, known } = this.#readers;
    const { pages } = this.#ledger;
    this.#toldPages = pages;
    return { kind: 'watch', format, columns: new Map(known), pages };
  }

  async #takeUp(marks: readonly FileMark[], files: readonly FoundFile[]): Promise<void> {
    const survivors = await findAgain(marks, files);
    const listed = new Set(files);
    for (const mark of marks) {
      const found = survivors.get(mark);
      const { path, birthNs } = mark;
      const whereabouts = { path, birthNs, identity: found?.identity };
      const progress = new FollowedFile(this.#readers, this.#ledger, whereabouts, mark);
      if (found) {
        this.#follow({ ...found, path }, progress, listed.has(found) ? undefined : found);
      } else {
        this.#orphans.add({ path, progress, wasCutShort: mark.identity === undefined });
      }
    }
    this.#marks = undefined;
  }

  async *#look(files: FoundFile[], isLast: boolean): AsyncGenerator<Parcel> {
    files.sort((a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs));
    const listed = new Set(files.map(({ identity }) => identity));
    const missing = [...this.#watched.values()].filter(({ found }) => !listed.has(found.identity));
    for (const watched of missing) yield* this.#readMissing(watched, isLast);

    const earlierOrphans = [...this.#orphans];
    for (const found of files) await this.#dropIfReplaced(found);
    for (const found of files) {
      if (!this.#watched.has(found.identity)) await this.#add(found, missing);
    }
    for (const orphan of isLast ? this.#orphans : earlierOrphans) {
      if (this.#orphans.delete(orphan)) yield* orphan.progress.retire();
    }
    for (const found of files) yield* this.#readListed(found, isLast);
    if (isLast) for (const { progress } of this.#watched.values()) yield* progress.end();
  }

  async #dropIfReplaced(found: FoundFile): Promise<void> {
    const watched = this.#watched.get(found.identity);
    if (!watched || !needsReading(watched, found)) return;
    const { progress } = watched;
    const file = await this.#openFiles.open(found);
    if (!file || (await progress.isStartOf(file))) return;
    const { path } = watched.found;
    this.#watched.delete(found.identity);
    progress.moveTo({ ...whereaboutsOf(watched.found), identity: undefined });
    // Under another name it is a new file, which has been given a deleted one's place on the disk.
    const wasCutShort = path === found.path;
    this.#orphans.add({ path, progress, wasCutShort });
    if (wasCutShort) this.#warnOfReplacement(path);
  }

  /** A copy takes over the progress made in its original. */
  async #add(found: FoundFile, missing: readonly Watched[]): Promise<void> {
    const file = await this.#openFiles.open(found);
    if (!file) return;
    const { path } = found;
    const head = await file.bytesAt(0, HEAD_BYTES);
    const before = missing.find(
      (other) => other.found.path === path && this.#watched.has(other.found.identity),
    );
    if (before && (await before.progress.isOriginalOf(file, head))) {
      await this.#forget(before);
      return this.#handOver(before.progress, found);
    }
    const orphans = [...this.#orphans];
    const namesakes = orphans.filter((orphan) => orphan.path === path);
    for (const orphan of new Set([...namesakes, ...orphans.filter((one) => one.wasCutShort)])) {
      if (!(await orphan.progress.isOriginalOf(file, head))) continue;
      this.#orphans.delete(orphan);
      return this.#handOver(orphan.progress, found);
    }
    if (namesakes.some(({ wasCutShort }) => !wasCutShort)) this.#warnOfReplacement(path);
    this.#follow(found, new FollowedFile(this.#readers, this.#ledger, whereaboutsOf(found)));
  }

  #warnOfReplacement(path: string): void {
    this.#readers.warn(
      `replaced ${path}`,
      `${path} was cut short or replaced, so it is read from its start.`,
    );
  }

  #handOver(progress: FollowedFile, found: FoundFile): void {
    progress.moveTo(whereaboutsOf(found));
    this.#follow(found, progress);
  }

  #follow(found: FoundFile, progress: FollowedFile, hideout?: FoundFile): void {
    const watched = { found, progress, steadyLooks: -1, isMissing: false, hideout };
    this.#watched.set(found.identity, watched);
  }

  async *#readListed(found: FoundFile, isLast: boolean): AsyncGenerator<Parcel> {
    const watched = this.#watched.get(found.identity);
    if (!watched) return;
    const { progress } = watched;
    const isNew = watched.steadyLooks < 0;
    watched.isMissing = false;
    if (found.path !== watched.found.path) {
      watched.found = { ...watched.found, path: found.path };
      progress.moveTo(whereaboutsOf(found));
    }
    if (needsReading(watched, found) || (isLast && progress.isBehind)) {
      const file = await this.#openFiles.open(found);
      // If it was replaced while other files were read, the next look sees to that.
      if (!file || !(await progress.isStartOf(file))) return;
      [watched.found, watched.steadyLooks] = [found, 0];
      yield* progress.readOn(file, isLast);
    } else {
      watched.steadyLooks++;
    }
    // A new file may be halfway through being copied, and so be a poor sample of itself.
    if (!isNew && watched.steadyLooks <= 1) yield* progress.settle();
    if (watched.steadyLooks === PATIENCE_LOOKS && progress.holdsLine) {
      this.#readers.warn(
        'last line',
        `${found.path} has no line end after its last line, which is held back in case there is ` +
          'more of it to come. End the line, or move the file away.',
      );
    }
  }

  /** One look can miss a file that is being renamed, and its writer may not be done with it. */
  async *#readMissing(watched: Watched, isLast: boolean): AsyncGenerator<Parcel> {
    const { found, progress, hideout } = watched;
    const file = hideout
      ? await this.#openFiles.open(hideout)
      : this.#openFiles.get(found.identity);
    const hasGrown =
      file && (await progress.isStartOf(file)) && (yield* progress.readOn(file, isLast));
    if (watched.isMissing && !hasGrown) {
      yield* progress.retire();
      await this.#forget(watched);
    }
    watched.isMissing = true;
  }

  #forget({ found }: Watched): Promise<void> {
    this.#watched.delete(found.identity);
    return this.#openFiles.close(found.identity);
  }
}

function needsReading({ found: { stats }, steadyLooks }: Watched, now: FoundFile): boolean {
  return steadyLooks < 0 || stats.size !== now.stats.size || stats.mtimeNs !== now.stats.mtimeNs;
}
