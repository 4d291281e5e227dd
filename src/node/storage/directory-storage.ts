import { describe, grouped, MillraceError } from '../../base/errors.ts';
import { MOST_VALUE_BYTES, type OpenStorage, type Storage } from '../../storage/storage.ts';
import { absolutePath } from '../connectors/paths.ts';
import { makeFolder } from './folder.ts';
import { lockFolder, type Unlock } from './folder-lock.ts';
import { closedError } from './refusals.ts';
import { type Change, StateFile } from './state-file.ts';

const STORABLE_NAME = /^\p{ASCII}{0,200}$/u;

/**
 * Storage in a folder, which is made if need be. A commit that has resolved outlives a killed
 * process and a power cut. One job at a time can have the folder open.
 *
 * @example
 * const running = await startJob(job, { storage: directoryStorage('./state') });
 */
export function directoryStorage(path: string | URL): Storage {
  const given = absolutePath('The folder of directoryStorage()', path);
  return {
    async open() {
      const folder = await makeFolder(given);
      const unlock = await lockFolder(folder);
      try {
        return asOpenStorage(folder, await StateFile.open(folder), unlock);
      } catch (error) {
        await unlock();
        throw error;
      }
    },
  };
}

function asOpenStorage(folder: string, file: StateFile, unlock: Unlock): OpenStorage {
  let lastCall: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  // The engine makes one call at a time, but a caller that did not must not ruin the file.
  function inTurn<Result>(call: () => Result | Promise<Result>): Promise<Result> {
    if (closing) return Promise.reject(closedError(folder));
    const result = lastCall.then(call);
    lastCall = result.then(forget, forget);
    return result;
  }
  return {
    list: () => inTurn(() => file.list()),
    read: (names, scratch) => inTurn(() => file.read(names, scratch)),
    async commit(changes) {
      const listed = [...changes];
      for (const change of listed) checkChange(folder, change);
      return inTurn(() => file.commit(listed));
    },
    close() {
      closing ??= inTurn(() => file.close().finally(unlock));
      return closing;
    },
  };
}

function forget(): void {}

function checkChange(folder: string, [name, value]: Change): void {
  const isBytes = value instanceof Uint8Array && value.length <= MOST_VALUE_BYTES;
  if (typeof name === 'string' && STORABLE_NAME.test(name) && (isBytes || value === null)) return;
  throw new MillraceError(
    `Cannot store ${describe(name)} in ${folder}. Use a name of at most 200 ASCII characters, ` +
      `and null or a Uint8Array of at most ${grouped(MOST_VALUE_BYTES)} bytes.`,
  );
}
