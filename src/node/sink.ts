import { closeSync, openSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { STANDARD } from './bindings.ts';
import { fileError } from './failure.ts';
import type { RowWriter } from './row-writers.ts';
import { clearStatus } from './terminal.ts';
import { writeFully } from './write-fully.ts';

const MOST_WAITING_ROWS = 4096;

/** These may lead to a file, but it is the shell's, and others may be writing to it too. */
export const DESCRIPTOR_PATH = /^\/dev\/(std(out|err)$|fd\/)|^\/proc\//;

/**
 * Writes one output's rows to a file or standard output. Writes block, so a slow reader slows the
 * job down and rows never pile up in memory.
 */
export class Sink {
  readonly path: string;
  rowsWritten = 0;
  readonly #writer: RowWriter;
  #waiting: unknown[] = [];
  #descriptor: number | undefined;

  constructor(path: string, writer: RowWriter) {
    this.path = path;
    this.#writer = writer;
  }

  add(rows: readonly unknown[]): void {
    for (const row of rows) this.#waiting.push(row);
    if (this.#waiting.length >= MOST_WAITING_ROWS) this.flush();
  }

  flush(): void {
    const rows = this.#waiting;
    if (rows.length === 0) return;
    this.#waiting = [];
    const content = this.#writer.write(rows);
    this.rowsWritten += rows.length;
    this.#write(content);
  }

  /** A run that stops before it has any rows leaves an existing file as it was. */
  close(isComplete: boolean): void {
    let isWhole = false;
    try {
      this.flush();
      isWhole = isComplete;
    } finally {
      // Even if the last rows were refused, those before them need their ending to be readable.
      this.#end(isWhole);
    }
  }

  #end(isComplete: boolean): void {
    try {
      if (isComplete || this.#descriptor !== undefined) this.#write(this.#writer.end?.() ?? '');
    } finally {
      if (this.path !== STANDARD && this.#descriptor !== undefined) closeSync(this.#descriptor);
      this.#descriptor = undefined;
    }
  }

  #write(content: string | Uint8Array): void {
    const isStandard = this.path === STANDARD;
    try {
      this.#descriptor ??= isStandard
        ? process.stdout.fd
        : openSync(this.path, DESCRIPTOR_PATH.test(this.path) ? 'a' : 'w');
    } catch (error) {
      throw fileError('write', this.path, error);
    }
    if (isStandard) clearStatus();
    // Gzip members one after another make one valid file.
    const bytes = /\.gz$/i.test(this.path) ? gzipSync(content) : Buffer.from(content);
    writeFully(this.#descriptor, bytes, isStandard ? 'standard output' : this.path);
  }
}
