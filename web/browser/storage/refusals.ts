import {
  describe,
  JobError,
  MillraceError,
  messageOf,
  StoredStateError,
} from '../../../src/base/errors.ts';

export function checkIndexedDb(): void {
  if (globalThis.indexedDB) return;
  throw new MillraceError(
    'There is no IndexedDB here, so the job cannot be stored. Allow this site to store data, or ' +
      'start the job without the option storage.',
  );
}

export function explained(name: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  const job = `the job ${describe(name)}`;
  switch ((cause as DOMException | undefined)?.name) {
    case 'QuotaExceededError':
      return new JobError(
        `The browser has no more room for ${job}. What was stored before is unharmed. Make room, ` +
          'as with deleteStoredJob(), and start the job again.',
        { cause },
      );
    case 'VersionError':
      return new StoredStateError(
        `A newer version of Millrace has stored ${job}. Nothing was changed. Reload the page.`,
        { cause },
      );
    default:
      return new JobError(
        `IndexedDB has failed for ${job} (${messageOf(cause)}). Check that this site may store ` +
          'data, and reload the page.',
        { cause },
      );
  }
}
