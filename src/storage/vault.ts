import { MillraceError } from '../base/errors.ts';
import { type Progress, Turns } from '../base/turns.ts';
import { LONGEST_DELAY_MS } from '../time/duration.ts';
import { type Bytes, joined } from './bytes.ts';
import { seal, unseal } from './envelope.ts';
import { answerTo, MOST_VALUE_BYTES, type OpenStorage } from './storage.ts';

/** How much a large write gathers for each of its commits. */
const COMMIT_BYTES = 4 * 2 ** 20;
const SCRATCH_BYTES = 512 * 1024;

/**
 * Storage as the engine uses it: values are sealed, may be of any size, and are gathered for the next
 * commit. A large one goes on in values named `name+1`, `name+2` and so on.
 */
export class Vault {
  /** What was there when it was opened. */
  readonly names: readonly string[];
  bytesWritten = 0;
  readonly #storage: OpenStorage;
  #scratch: Uint8Array | undefined;
  readonly #turns = new Turns();
  /** How many further parts each large value has. */
  readonly #extraParts = new Map<string, number>();
  #changes = new Map<string, Bytes | null>();
  #changedBytes = 0;
  #failure: { readonly error: unknown } | undefined;

  static async of(given: OpenStorage, timeoutMs = LONGEST_DELAY_MS): Promise<Vault> {
    const storage: OpenStorage = {
      list: () => answerTo(() => given.list(), timeoutMs),
      read: (names, scratch) => answerTo(() => given.read(names, scratch), timeoutMs),
      commit: (changes) => answerTo(() => given.commit(changes), timeoutMs),
      close: () => given.close(),
    };
    return new Vault(storage, await storage.list());
  }

  private constructor(storage: OpenStorage, names: readonly string[]) {
    this.#storage = storage;
    this.names = names.filter((name) => !name.includes('+'));
    for (const [name, part] of names.map((one) => one.split('+'))) {
      if (part) this.#extraParts.set(name, Math.max(Number(part), this.#extraParts.get(name) ?? 0));
    }
  }

  get isBusy(): boolean {
    return this.#turns.isTaken;
  }

  /** For reads whose results are used up at once. Being used again and again, it stays in the cache. */
  get scratch(): Uint8Array {
    this.#scratch ??= new Uint8Array(SCRATCH_BYTES);
    return this.#scratch;
  }

  /** All use of it goes through this, in order. After one failure, nothing more is done. */
  async inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    let result!: Result;
    await this.#turns.take(async () => {
      if (this.#failure) throw this.#failure.error;
      try {
        result = await work();
      } catch (error) {
        this.#failure ??= { error };
        throw error;
      }
    });
    return result;
  }

  /** Refuses all work from now on, even the rest of what is under way. */
  shut(error: unknown): void {
    this.#failure ??= { error };
  }

  /** Waits for the work that has been asked for, and refuses any more. */
  async retire(): Promise<void> {
    await this.#turns.take(() => undefined);
    this.shut(
      new MillraceError(
        'The job has stopped and has let go of its storage, where keys beyond its memory budget are.',
      ),
    );
  }

  /** With `scratch`, what it gives is good only until that is used again. */
  async read(names: readonly string[], scratch?: Uint8Array): Promise<Uint8Array[]> {
    const isSplit = names.some((name) => this.#extraParts.has(name));
    const parts = isSplit ? names.flatMap((name) => this.#partsOf(name)) : names;
    const values = await this.#storage.read(parts, scratch);
    if (!isSplit) return names.map((name, index) => unseal(name, values[index]));
    let at = 0;
    return names.map((name) => {
      const { length } = this.#partsOf(name);
      const pieces = values.slice(at, at + length);
      at += length;
      const isWhole = length > 1 && !pieces.includes(undefined);
      return unseal(name, isWhole ? joined(pieces as Uint8Array[]) : pieces[0]);
    });
  }

  put(name: string, body: Uint8Array): void {
    const sealed = seal(name, body);
    const extraParts = Math.ceil(sealed.length / MOST_VALUE_BYTES) - 1;
    this.delete(name);
    if (extraParts > 0) this.#extraParts.set(name, extraParts);
    for (const [index, part] of this.#partsOf(name).entries()) {
      const start = index * MOST_VALUE_BYTES;
      this.#changes.set(part, extraParts ? sealed.slice(start, start + MOST_VALUE_BYTES) : sealed);
    }
    this.#changedBytes += sealed.length;
  }

  delete(name: string): void {
    for (const part of this.#partsOf(name)) this.#changes.set(part, null);
    this.#extraParts.delete(name);
  }

  /** For a caller whose changes so far are harmless without the rest. */
  commitIfLarge(): Progress {
    return this.#changedBytes < COMMIT_BYTES ? undefined : this.commit();
  }

  async commit(): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    const changes = this.#changes;
    this.bytesWritten += this.#changedBytes;
    this.#changes = new Map();
    this.#changedBytes = 0;
    if (changes.size > 0) await this.#storage.commit(changes);
  }

  #partsOf(name: string): string[] {
    const parts = [name];
    const extraParts = this.#extraParts.get(name) ?? 0;
    while (parts.length <= extraParts) parts.push(`${name}+${parts.length}`);
    return parts;
  }
}
