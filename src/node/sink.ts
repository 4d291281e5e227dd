import { closeSync, openSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { STANDARD } from './bindings.ts';
import { fileError } from './failure.ts';
import type { RowWriter } from './row-writers.ts';

const MOST_WAITING_ROWS = 4096;
const PAUSE_MS = 1;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** Whoever was reading has stopped, as `head` does. That is not a failure. */
export class ClosedPipe extends Error {}

/**
 * Writes one output's rows to a file or standard output. Writes block, so a slow reader slows the
 * job down and rows never pile up in memory.
 */
export class Sink {
  readonly path: string;
  rowsWritten = 0;
  readonly #writer: RowWriter;
  readonly #beforeWrite: () => void;
  #waiting: unknown[] = [];
  #descriptor: number | undefined;

  constructor(path: string, writer: RowWriter, beforeWrite: () => void) {
    this.path = path;
    this.#writer = writer;
    this.#beforeWrite = beforeWrite;
  }

  add(rows: readonly unknown[]): void {
    for (const row of rows) this.#waiting.push(row);
    if (this.#waiting.length >= MOST_WAITING_ROWS) this.flush();
  }

  flush(): void {
    const rows = this.#waiting;
    if (rows.length === 0) return;
    this.#waiting = [];
    const text = this.#writer.write(rows);
    this.rowsWritten += rows.length;
    this.#write(text);
  }

  /** A run that stops before it has any rows leaves an existing file as it was. */
  close(isComplete: boolean): void {
    this.flush();
    if (!isComplete && this.#descriptor === undefined) return;
    this.#write(this.#writer.end?.() ?? '');
    if (this.path !== STANDARD) closeSync(this.#descriptor as number);
    this.#descriptor = undefined;
  }

  #write(text: string): void {
    const isStandard = this.path === STANDARD;
    try {
      this.#descriptor ??= isStandard ? process.stdout.fd : openSync(this.path, 'w');
    } catch (error) {
      throw fileError('write', this.path, error);
    }
    if (isStandard) this.#beforeWrite();
    // Gzip members one after another make one valid file.
    const bytes = /\.gz$/i.test(this.path) ? gzipSync(text) : Buffer.from(text);
    writeFully(this.#descriptor, bytes, isStandard ? 'standard output' : this.path);
  }
}

export function writeFully(descriptor: number, bytes: Uint8Array, label: string): void {
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EPIPE' || code === 'ECONNRESET') throw new ClosedPipe();
      if (code !== 'EAGAIN') throw fileError('write', label, error);
      Atomics.wait(neverSignalled, 0, 0, PAUSE_MS);
    }
  }
}
