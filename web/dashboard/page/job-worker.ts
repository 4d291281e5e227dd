import { connectWorker } from 'millrace/browser';
import type { ToPage, ToWorker } from '../messages.ts';

/** A Worker with one task. Ending it frees all that it holds, and nothing more is heard from it. */
export class JobWorker {
  readonly #worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
  readonly #ended = new AbortController();

  constructor(task: ToWorker, listener: (message: ToPage) => void) {
    const { signal } = this.#ended;
    this.#worker.addEventListener('message', ({ data }) => 'kind' in data && listener(data), {
      signal,
    });
    this.#worker.addEventListener(
      'error',
      ({ message }) =>
        listener({
          kind: 'failure',
          message: message || 'The engine could not be loaded. Reload the page.',
        }),
      { signal },
    );
    this.tell(task);
  }

  tell(message: ToWorker): void {
    this.#worker.postMessage(message);
  }

  /** Of a job that is still running. */
  async savepoint(): Promise<Blob> {
    const running = await connectWorker(this.#worker);
    try {
      return new Blob([await running.savepoint()]);
    } finally {
      await running.close();
    }
  }

  end(): void {
    this.#ended.abort();
    this.#worker.terminate();
  }
}
