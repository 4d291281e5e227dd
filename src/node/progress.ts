import { showStatus } from './terminal.ts';

const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 20;

/** A progress bar on a terminal, for runs long enough to need one. */
export class Progress {
  /** Absent unless all input is from files on the command line. */
  readonly #totalBytes: number | undefined;
  #startedAt = performance.now();
  #nextDrawAt = this.#startedAt + QUIET_START_MS;
  #bytes = 0;
  #skippedBytes = 0;

  constructor(totalBytes: number | undefined) {
    this.#totalBytes = totalBytes;
  }

  add(bytes: number): void {
    // Scanning up to a checkpoint's offset is no part of the pace.
    if (this.#bytes === 0) this.#startedAt = performance.now();
    this.#bytes += bytes;
  }

  /** For what was read before a checkpoint, which says nothing of the pace. */
  skip(bytes: number): void {
    this.#skippedBytes += bytes;
  }

  draw(counts: () => string): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now < this.#nextDrawAt) return;
    this.#nextDrawAt = now + REDRAW_MS;
    if (!this.#totalBytes || this.#bytes === 0) {
      const read = this.#bytes > 0 ? `${(this.#bytes / 1e6).toFixed(1)} MB  ` : '';
      showStatus(read + counts());
      return;
    }
    const share = Math.min(1, (this.#skippedBytes + this.#bytes) / this.#totalBytes);
    const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const msPerByte = (now - this.#startedAt) / this.#bytes;
    const secondsLeft = Math.ceil((msPerByte * this.#totalBytes * (1 - share)) / 1000);
    showStatus(`${bar} ${Math.floor(share * 100)}%  ${secondsLeft}s left  ${counts()}`);
  }
}
