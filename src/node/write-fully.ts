import { writeSync } from 'node:fs';
import { fileError } from './failure.ts';

const PAUSE_MS = 1;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** Whoever was reading has stopped, as `head` does. That is not a failure. */
export class ClosedPipe extends Error {}

/** Blocks until all is written, even to a pipe that is full. */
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
