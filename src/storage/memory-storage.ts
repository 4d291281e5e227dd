import { MillraceError } from '../base/errors.ts';
import type { OpenStorage, Storage } from './storage.ts';

/** Storage that lasts as long as this object does. It outlives a job, but not the process. */
export function memoryStorage(): Storage {
  const values = new Map<string, Uint8Array>();
  let holder: OpenStorage | undefined;
  return {
    async open() {
      if (holder) {
        throw new MillraceError('This storage is in use by another job. Close that job first.');
      }
      const own = (): typeof values => {
        if (holder === opened) return values;
        throw new MillraceError('This storage has been closed.');
      };
      const opened: OpenStorage = {
        list: async () => [...own().keys()],
        async read(names) {
          const held = own();
          return names.map((name) => held.get(name));
        },
        async commit(changes) {
          const held = own();
          for (const [name, value] of changes) {
            if (value) held.set(name, value);
            else held.delete(name);
          }
        },
        async close() {
          if (holder === opened) holder = undefined;
        },
      };
      holder = opened;
      return opened;
    },
  };
}
