import { MillraceError, messageOf } from '../../src/base/errors.ts';
import { onAbort } from './on-abort.ts';

export interface Hold {
  /** Resolves once others can have the lock. */
  readonly released: Promise<unknown>;
}

/**
 * Holds a Web Lock until `tenure` is aborted, and aborts that if the lock is stolen. Gives nothing if
 * the lock was not to be had, or is no longer wanted.
 */
export function hold(
  name: string,
  tenure: AbortController,
  options: LockOptions = {},
): Promise<Hold | undefined> {
  return new Promise((resolve, reject) => {
    let isHeld = false;
    const keep = (lock: Lock | null): Promise<unknown> | undefined => {
      isHeld = lock !== null && !tenure.signal.aborted;
      resolve(isHeld ? { released } : undefined);
      return isHeld
        ? new Promise((release) => onAbort(tenure.signal, () => release(null)))
        : undefined;
    };
    const released: Promise<unknown> = locks()
      .request(name, options, keep)
      .catch((cause) => {
        if (isHeld) tenure.abort();
        else if (options.signal?.aborted) resolve(undefined);
        else reject(unavailable(messageOf(cause), cause));
      });
  });
}

export function locks(): LockManager {
  if (globalThis.navigator?.locks) return navigator.locks;
  throw unavailable('there are none here');
}

function unavailable(reason: string, cause?: unknown): MillraceError {
  return new MillraceError(
    `Stored jobs need Web Locks to keep tabs apart (${reason}). Serve the page over HTTPS or from ` +
      'localhost, and allow it to store data.',
    cause === undefined ? {} : { cause },
  );
}
