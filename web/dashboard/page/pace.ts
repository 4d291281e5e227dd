import type { Summary } from '../messages.ts';

const RECENT_MS = 2000;

type Mark = Pick<Summary, 'records' | 'bytes' | 'elapsedMs'>;

/** Throughput: of the last moments while a job runs, and of the whole run once it has ended. */
export class Pace {
  #marks: Mark[] = [];

  /** The records and bytes of one second. */
  measure({ state, records, bytes, elapsedMs }: Summary): { records: number; bytes: number } {
    this.#marks = this.#marks.filter((mark) => elapsedMs - mark.elapsedMs <= RECENT_MS);
    const since = (state === 'running' && this.#marks[0]) || { records: 0, bytes: 0, elapsedMs: 0 };
    this.#marks.push({ records, bytes, elapsedMs });
    const seconds = Math.max(1, elapsedMs - since.elapsedMs) / 1000;
    return { records: (records - since.records) / seconds, bytes: (bytes - since.bytes) / seconds };
  }
}
