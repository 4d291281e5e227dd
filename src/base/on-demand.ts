import { MillraceError, messageOf } from './errors.ts';
import type { Progress } from './turns.ts';

/** Code behind a dynamic import, which a bundler can leave to the jobs that use it. */
export class OnDemand<Code> {
  readonly #purpose: string;
  readonly #fetch: () => Promise<Code>;
  #code: Code | undefined;

  /** `purpose` follows the words "The code that". */
  constructor(purpose: string, fetch: () => Promise<Code>) {
    this.#purpose = purpose;
    this.#fetch = fetch;
  }

  /** Only once `load` is done. */
  get code(): Code {
    if (!this.#code) throw new Error(`The code that ${this.#purpose} has not been loaded.`);
    return this.#code;
  }

  /** There is something to wait for only the first time. */
  load(): Progress {
    if (this.#code) return undefined;
    return this.#fetch().then(
      (code) => {
        this.#code = code;
      },
      (cause) => {
        throw new MillraceError(
          `The code that ${this.#purpose} could not be loaded (${messageOf(cause)}). ` +
            'Check that all the files of the bundle are served, and try again.',
          { cause },
        );
      },
    );
  }
}
