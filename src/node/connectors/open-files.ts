import { OpenFile } from './open-file.ts';
import type { FoundFile } from './paths.ts';

const MOST_OPEN_FILES = 64;

/** The files that were used last, kept open. */
export class OpenFiles {
  /** By identity, in order of last use. */
  readonly #files = new Map<string, OpenFile>();

  get(identity: string): OpenFile | undefined {
    return this.#files.get(identity);
  }

  async open(found: FoundFile): Promise<OpenFile | undefined> {
    const files = this.#files;
    const file = files.get(found.identity) ?? (await OpenFile.of(found));
    files.delete(found.identity);
    if (file) files.set(found.identity, file);
    const [oldest] = files.keys();
    if (files.size > MOST_OPEN_FILES) await this.close(oldest);
    return file;
  }

  async close(identity: string): Promise<void> {
    const file = this.#files.get(identity);
    this.#files.delete(identity);
    await file?.close();
  }

  async closeAll(): Promise<void> {
    for (const identity of this.#files.keys()) await this.close(identity);
  }
}
