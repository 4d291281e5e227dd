import { readFile, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { MillraceError } from '../../base/errors.ts';
import {
  type StoredState,
  stateOfSavepoint,
  stateOfStorage,
} from '../../runtime/durable/inspect/stored-state.ts';
import { isSealed } from '../../storage/envelope.ts';
import { fileError } from '../failure.ts';
import { FILE_NAME } from '../storage/format.ts';
import { readDirectory } from '../storage/read-directory.ts';

/** Gives `use` what a savepoint file or a state folder holds. */
export async function withStateAt<Result>(
  path: string,
  use: (state: StoredState) => Promise<Result>,
): Promise<Result> {
  const refuse = (error: unknown): never => {
    throw fileError('read', path, error);
  };
  const isFolder = (await stat(path).catch(refuse)).isDirectory();
  if (!isFolder && basename(path) !== FILE_NAME) {
    const bytes = await readFile(path).catch(refuse);
    if (isSealed(bytes)) return use(stateOfSavepoint(bytes));
    throw new MillraceError(
      `${path} is not a savepoint. First name a state folder, or a file with the bytes that ` +
        'savepoint() gave: millrace inspect PATH [JOB.ts]',
    );
  }
  const storage = await readDirectory(isFolder ? path : dirname(path));
  try {
    const state = await stateOfStorage(storage);
    if (state) return await use(state);
    throw new MillraceError(`${path} holds no checkpoint, so any job would start afresh on it.`);
  } finally {
    await storage.close();
  }
}
