import { MillraceError } from '../../../src/base/errors.ts';

/** An event without a message is for a script that did not load. */
export function workerError({ message }: ErrorEvent): MillraceError {
  return new MillraceError(
    message
      ? `The Worker has failed: ${message}`
      : "The Worker's script could not be loaded. Check its URL, and that it has { type: 'module' }.",
  );
}

/** This thread's end of the line to whoever started it. */
export function ownScope(caller: string): Worker {
  if ('importScripts' in globalThis && 'postMessage' in globalThis) return globalThis as never;
  throw new MillraceError(`${caller} belongs in the script of a dedicated Worker.`);
}
