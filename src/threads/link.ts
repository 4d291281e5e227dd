import type { Progress } from '../base/turns.ts';

/** One end of a channel between two threads. Messages are structured clones, and keep their order. */
export interface Port {
  /** Until what it gives resolves, nothing more is answered. */
  post(message: unknown, transfer: ArrayBuffer[]): Progress;
  listen(onMessage: (message: unknown) => void): void;
}

/** The end of the thread that started the other. A host makes one of whatever workers it has. */
export interface Link extends Port {
  onDeath(listener: (cause: unknown) => void): void;
  /** Says whether an answer is awaited. Only then should the thread keep its process alive. */
  setAwaited?(isAwaited: boolean): void;
  /** Ends the thread, whatever it is doing. */
  close(): void;
}

/** The buffers that go with one message. They are moved, where a structured clone would copy twice. */
export class Cargo {
  readonly #buffers = new Set<ArrayBuffer>();

  /** The array's buffer is of no more use in this thread. */
  give<Numbers extends ArrayBufferView>(array: Numbers): Numbers {
    this.#buffers.add(array.buffer as ArrayBuffer);
    return array;
  }

  copy<Numbers extends ArrayBufferView & { slice(): unknown }>(array: Numbers): Numbers {
    return this.give(array.slice() as Numbers);
  }

  get buffers(): ArrayBuffer[] {
    return [...this.#buffers];
  }
}
