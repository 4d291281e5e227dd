import { type FileHandle, open } from 'node:fs/promises';
import { fileError } from '../failure.ts';
import { CHUNK_BYTES } from '../input-file.ts';
import { type FoundFile, identityOf, isNoFile } from './paths.ts';

/** A file that is open, and stays the same file whatever becomes of its name. */
export class OpenFile {
  readonly path: string;
  readonly #handle: FileHandle;

  private constructor(path: string, handle: FileHandle) {
    this.path = path;
    this.#handle = handle;
  }

  /** Gives nothing if the path has gone, or names another file, since it was listed. */
  static async of({ path, identity }: FoundFile): Promise<OpenFile | undefined> {
    try {
      const handle = await open(path);
      if (identityOf(await handle.stat({ bigint: true })) === identity)
        return new OpenFile(path, handle);
      await handle.close();
    } catch (error) {
      if (!isNoFile(error)) throw fileError('read', path, error);
    }
    return undefined;
  }

  async size(): Promise<number> {
    return (await this.#handle.stat().catch(this.#refuse)).size;
  }

  /** Fewer bytes if the file ends sooner. */
  async bytesAt(start: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(length);
    const { bytesRead } = await this.#handle.read(buffer, 0, length, start).catch(this.#refuse);
    return buffer.subarray(0, bytesRead);
  }

  async *chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; ) {
      const chunk = await this.bytesAt(at, Math.min(end - at, CHUNK_BYTES));
      if (chunk.length === 0) return;
      at += chunk.length;
      yield chunk;
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  readonly #refuse = (error: unknown): never => {
    throw fileError('read', this.path, error);
  };
}
