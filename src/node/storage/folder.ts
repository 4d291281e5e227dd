import { openSync } from 'node:fs';
import { mkdir, realpath } from 'node:fs/promises';
import { dirname } from 'node:path';
import { MillraceError } from '../../base/errors.ts';
import { fileError } from '../failure.ts';
import { codeOf, release, syncAll } from './disk.ts';

/** From a folder that we may pass through but not open, or a file system that syncs no folders. */
const CANNOT_SYNC = ['EACCES', 'EPERM', 'EINVAL', 'ENOTSUP', 'EROFS'];

/** Gives the folder's path without links, which might be pointed elsewhere while a job runs. */
export async function makeFolder(path: string): Promise<string> {
  try {
    await mkdir(path, { recursive: true });
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError('write', path, error);
    throw new MillraceError(`Cannot keep state in ${path}: it is not a folder. Name a folder.`);
  }
}

/** Makes the names in a folder durable. Windows has no way to ask for that. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  try {
    const descriptor = openSync(folder, 'r');
    await syncAll(descriptor).finally(() => release(descriptor));
  } catch (error) {
    if (!CANNOT_SYNC.includes(codeOf(error))) throw error;
  }
}

/** All of them, since any may have been made by a process that died before it could sync. */
export async function syncParents(folder: string): Promise<void> {
  for (let path = folder; dirname(path) !== path; path = dirname(path)) {
    await syncFolder(dirname(path));
  }
}
