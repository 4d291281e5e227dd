import { grouped, MillraceError, StoredStateError } from '../../base/errors.ts';

export function damageError(path: string, offset: number): StoredStateError {
  return new StoredStateError(
    `${path} is damaged, at or after byte ${grouped(offset)}. Nothing was changed. ` +
      'Restore it from a backup, or move it away to start without its state.',
  );
}

export function foreignFileError(path: string): StoredStateError {
  return new StoredStateError(
    `${path} is not a Millrace state file, or its start is damaged. Nothing was changed. ` +
      'Choose another folder, restore the file from a backup, or move it away.',
  );
}

export function otherWriterError(path: string): StoredStateError {
  return new StoredStateError(
    `${path} was changed, replaced or removed while this job had it open, perhaps by a job in ` +
      'another container. This job will write no more to it. Give each job a folder of its own.',
  );
}

export function closedError(path: string): MillraceError {
  return new MillraceError(`The storage in ${path} has been closed. Open it again to use it.`);
}
