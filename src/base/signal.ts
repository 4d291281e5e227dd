/** Something that can happen again and again, and be waited for. */
export class Signal {
  #next: Promise<void> | undefined;
  #resolve: (() => void) | undefined;

  /** Resolves at the next `notify`. */
  wait(): Promise<void> {
    this.#next ??= new Promise((resolve) => {
      this.#resolve = resolve;
    });
    return this.#next;
  }

  get isAwaited(): boolean {
    return this.#next !== undefined;
  }

  notify(): void {
    if (this.#next) this.#resolve?.();
    this.#next = undefined;
  }
}
