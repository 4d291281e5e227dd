import { fstatSync } from 'node:fs';
import { join } from 'node:path';
import { MillraceError } from '../../base/errors.ts';
import type { OpenStorage } from '../../storage/storage.ts';
import { absolutePath } from '../connectors/paths.ts';
import { fileError } from '../failure.ts';
import { release } from './disk.ts';
import { FILE_NAME } from './format.ts';
import { closedError } from './refusals.ts';
import { openExisting, scanFile } from './scan.ts';
import type { ValueIndex } from './value-index.ts';

const MOST_SCANS = 3;

/**
 * What a folder holds at this moment, even if a job is running there. It takes no lock and writes
 * nothing. The view lasts, since a job only appends to the file or puts a new one in its place.
 */
export async function readDirectory(path: string | URL): Promise<OpenStorage> {
  const folder = absolutePath('The state folder', path);
  const file = join(folder, FILE_NAME);
  const { descriptor, index } = openToRead(folder, file);
  let isOpen = true;
  const own = (): ValueIndex => {
    if (isOpen) return index;
    throw closedError(folder);
  };
  return {
    list: async () => [...own().places.keys()],
    read: async (names) => own().read(descriptor, file, names),
    async commit() {
      throw new MillraceError(
        `${folder} is open only to be read. Use directoryStorage() to write.`,
      );
    },
    async close() {
      if (isOpen) release(descriptor);
      isOpen = false;
    },
  };
}

function openToRead(folder: string, file: string): { descriptor: number; index: ValueIndex } {
  let descriptor: number | undefined;
  try {
    descriptor = openExisting(file, 'r');
    if (descriptor !== undefined) return { descriptor, index: scanLiveFile(descriptor, file) };
  } catch (error) {
    if (descriptor !== undefined) release(descriptor);
    throw fileError('read', file, error);
  }
  throw new MillraceError(
    `There is no Millrace state in ${folder}. Name the folder that holds a job's ${FILE_NAME}.`,
  );
}

/** A job that cuts off a torn tail and writes over it during the scan makes it look damaged. */
function scanLiveFile(descriptor: number, file: string): ValueIndex {
  const version = (): string => {
    const { size, mtimeNs } = fstatSync(descriptor, { bigint: true });
    return `${size}:${mtimeNs}`;
  };
  for (let scans = 1; ; scans++) {
    const before = version();
    try {
      return scanFile(descriptor, file).index;
    } catch (error) {
      if (scans === MOST_SCANS || version() === before) throw error;
    }
  }
}
