import { JobError, MillraceError, messageOf } from '../base/errors.ts';
import { formatMs, LONGEST_DELAY_MS } from '../time/duration.ts';

/**
 * Where one job keeps its state: named values, written in atomic commits. Formats, checksums and
 * cleaning up are the engine's business.
 *
 * @example
 * const running = await startJob(job, { storage: directoryStorage('./state') });
 */
export interface Storage {
  /** Rejects while it is open elsewhere. A process that dies must not keep it open. */
  open(): Promise<OpenStorage>;
  /** @internal Takes the place of `startJob`, for storage on which several may start one job. */
  share?(job: unknown, options: unknown): Promise<unknown>;
}

/** The engine makes one call at a time. */
export interface OpenStorage {
  /** The name of every value, in any order. Names are ASCII, and at most 200 characters long. */
  list(): Promise<string[]>;
  /**
   * Gives undefined for a name that has no value. The engine does not change what it is given. Values
   * may be put in `scratch`, if there is one and as far as they fit, to spare allocating them.
   */
  read(names: readonly string[], scratch?: Uint8Array): Promise<(Uint8Array | undefined)[]>;
  /**
   * Writes values, and deletes those that are null: all or none, and durably before it resolves. A
   * value is at most 1 MiB, fills its own buffer, and is never changed afterwards.
   */
  commit(changes: ReadonlyMap<string, Uint8Array<ArrayBuffer> | null>): Promise<void>;
  close(): Promise<void>;
}

export const MOST_VALUE_BYTES = 2 ** 20;

/** @internal Makes a call to storage. An error says whose it is, unless it is in our own words. */
export async function answerTo<Result>(
  call: () => Promise<Result>,
  timeoutMs: number,
): Promise<Result> {
  let timeout: ReturnType<typeof setTimeout> | undefined;
  try {
    return await new Promise<Result>((resolve, reject) => {
      const giveUp = (): void =>
        reject(
          new Error(
            `It has not answered for ${formatMs(timeoutMs)}. What it was writing may or may not be stored.`,
          ),
        );
      timeout = setTimeout(giveUp, Math.min(timeoutMs, LONGEST_DELAY_MS));
      Promise.resolve(call()).then(resolve, reject);
    });
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    throw new JobError(`The job's storage failed: ${messageOf(cause)}`, { cause });
  } finally {
    clearTimeout(timeout);
  }
}
