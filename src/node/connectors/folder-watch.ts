// Reads files as they appear and grow, by looking at them again and again.
//
// A file is known by its place on the disk, so one that is renamed, as logs are, is not read twice.
// The newest files stay open, so what was written just before one is deleted or moved away is not
// lost. A new file that starts with all that was read of one just gone or cut short is a copy of it,
// as editors, rsync and logrotate's copytruncate make, and is read on from there.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Feed, Parcel } from '../../formats/parcel.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import type { FileReader } from './file-reader.ts';
import { FollowedFile } from './followed-file.ts';
import { OpenFile } from './open-file.ts';
import { type FoundFile, type Listing, listFiles } from './paths.ts';

const MOST_OPEN_FILES = 64;
/** After this many looks without a change, a line that is held back draws a warning. */
const PATIENCE_LOOKS = 5;

interface Watched {
  /** As last listed. */
  found: FoundFile;
  progress: FollowedFile;
  /** Looks since it last changed, or -1 before it is first read. */
  steadyLooks: number;
  isMissing: boolean;
}

export class FolderWatch implements Feed {
  readonly isLive = true;
  readonly parcels: AsyncGenerator<Parcel>;
  readonly #readerFor: (path: string) => FileReader;
  readonly #context: OperatorContext;
  /** Both by identity. The open files are in order of last use. */
  readonly #watched = new Map<string, Watched>();
  readonly #openFiles = new Map<string, OpenFile>();
  /** The progress made in files that were cut short, kept for a look in case a copy turns up. */
  readonly #cutShort = new Set<FollowedFile>();
  readonly #cancellation = new AbortController();

  constructor(
    listing: Listing,
    intervalMs: number,
    readerFor: (path: string) => FileReader,
    context: OperatorContext,
  ) {
    this.#readerFor = readerFor;
    this.#context = context;
    this.parcels = this.#watch(listing, intervalMs);
  }

  cancel(): void {
    this.#cancellation.abort();
  }

  async *#watch(listing: Listing, intervalMs: number): AsyncGenerator<Parcel> {
    const { signal } = this.#cancellation;
    try {
      for (let [isFirst, isLast] = [true, false]; !isLast; isFirst = false) {
        // One more look follows a cancel, so that all written before it is read.
        isLast = signal.aborted;
        // A path that is missing at first is a mistake. Later it is a log between two files.
        yield* this.#look(await listFiles(listing, isFirst), isLast);
        await sleep(intervalMs, undefined, { signal }).catch(() => {});
      }
      for (const { progress } of this.#watched.values()) yield* progress.end();
    } finally {
      for (const identity of this.#openFiles.keys()) await this.#close(identity);
    }
  }

  async *#look(files: FoundFile[], isLast: boolean): AsyncGenerator<Parcel> {
    files.sort((a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs));
    const listed = new Set(files.map(({ identity }) => identity));
    const missing = [...this.#watched.values()].filter(({ found }) => !listed.has(found.identity));
    for (const watched of missing) yield* this.#readMissing(watched, isLast);

    const cutEarlier = [...this.#cutShort];
    for (const found of files) await this.#restartIfReplaced(found);
    for (const found of files) {
      if (!this.#watched.has(found.identity)) await this.#add(found, missing);
    }
    for (const progress of isLast ? this.#cutShort : cutEarlier) {
      if (this.#cutShort.delete(progress)) yield* progress.end();
    }
    for (const found of files) yield* this.#readListed(found, isLast);
  }

  async #restartIfReplaced(found: FoundFile): Promise<void> {
    const watched = this.#watched.get(found.identity);
    if (!watched || !hasChanged(watched.found, found)) return;
    const file = await this.#open(found);
    if (!file || (await watched.progress.isStartOf(file))) return;
    const { path } = found;
    // Under another name it is a new file, which has been given a deleted one's place on the disk.
    if (path === watched.found.path) {
      this.#context.warn(
        `replaced ${path}`,
        `${path} was cut short or replaced, so it is read from its start.`,
      );
    }
    this.#cutShort.add(watched.progress);
    watched.progress = this.#progressFor(path);
  }

  /** A copy takes over the progress made in its original. */
  async #add(found: FoundFile, missing: readonly Watched[]): Promise<void> {
    const file = await this.#open(found);
    if (!file) return;
    const before = missing.find(
      (other) => other.found.path === found.path && this.#watched.has(other.found.identity),
    );
    let progress = this.#progressFor(found.path);
    for (const original of [before?.progress, ...this.#cutShort]) {
      if (!original || original.isUnread || !(await original.isStartOf(file))) continue;
      if (original === before?.progress) await this.#forget(before);
      this.#cutShort.delete(original);
      progress = original;
      break;
    }
    this.#watched.set(found.identity, { found, progress, steadyLooks: -1, isMissing: false });
  }

  async *#readListed(found: FoundFile, isLast: boolean): AsyncGenerator<Parcel> {
    const watched = this.#watched.get(found.identity);
    if (!watched) return;
    const { progress } = watched;
    const isNew = watched.steadyLooks < 0;
    watched.isMissing = false;
    if (isNew || hasChanged(watched.found, found) || (isLast && progress.isBehind)) {
      const file = await this.#open(found);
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
      this.#context.warn(
        'last line',
        `${found.path} has no line end after its last line, which is held back in case there is ` +
          'more of it to come. End the line, or move the file away.',
      );
    }
  }

  /** One look can miss a file that is being renamed, and its writer may not be done with it. */
  async *#readMissing(watched: Watched, isLast: boolean): AsyncGenerator<Parcel> {
    const { found, progress } = watched;
    const file = this.#openFiles.get(found.identity);
    const hasGrown =
      file && (await progress.isStartOf(file)) && (yield* progress.readOn(file, isLast));
    if (watched.isMissing && !hasGrown) {
      yield* progress.end();
      await this.#forget(watched);
    }
    watched.isMissing = true;
  }

  #progressFor(path: string): FollowedFile {
    return new FollowedFile(() => this.#readerFor(path));
  }

  async #open(found: FoundFile): Promise<OpenFile | undefined> {
    const files = this.#openFiles;
    const file = files.get(found.identity) ?? (await OpenFile.of(found));
    files.delete(found.identity);
    if (file) files.set(found.identity, file);
    const [oldest] = files.keys();
    if (files.size > MOST_OPEN_FILES) await this.#close(oldest);
    return file;
  }

  #forget({ found }: Watched): Promise<void> {
    this.#watched.delete(found.identity);
    return this.#close(found.identity);
  }

  async #close(identity: string): Promise<void> {
    const file = this.#openFiles.get(identity);
    this.#openFiles.delete(identity);
    await file?.close();
  }
}

function hasChanged(before: FoundFile, now: FoundFile): boolean {
  return before.stats.size !== now.stats.size || before.stats.mtimeNs !== now.stats.mtimeNs;
}
