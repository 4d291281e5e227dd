// Errors as the command line shows them: a cause, a place and a remedy, never a stack trace.

import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MillraceError, messageOf } from '../base/errors.ts';
import { RecordError } from '../runtime/record-error.ts';

const OWN_FOLDER = fileURLToPath(new URL('.', import.meta.url));

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file or folder. Check the path.',
  ENOTDIR: 'part of the path is not a folder. Check the path.',
  EEXIST: 'part of the path is not a folder. Check the path.',
  ELOOP: 'its symbolic links go round in a circle. Mend or remove them.',
  EISDIR: 'it is a folder. Name a file.',
  EACCES: 'permission is denied.',
  EROFS: 'the file system is read-only. Choose another folder.',
  ENOSPC: 'the disk is full. Free some space, and run the job again.',
  EDQUOT: 'the disk quota is used up. Free some space, and run the job again.',
  EFBIG: 'the file is as large as the system allows. Raise the limit, or choose another disk.',
  EIO: 'the disk reported an I/O error. Check the disk, and run the job again.',
  Z_BUF_ERROR: 'the gzip data ends too soon. Was the file cut short?',
  Z_DATA_ERROR: 'the gzip data is damaged. Fetch or compress the file again.',
};

const NO_PATTERNS =
  'there is no such file or folder, and patterns are not expanded. Name the folder, or each file.';

export function fileError(verb: 'read' | 'write', path: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  const { code = '' } = cause as NodeJS.ErrnoException;
  const isPattern = code === 'ENOENT' && verb === 'read' && /[*?]/.test(path);
  const problem = isPattern ? NO_PATTERNS : (FILE_PROBLEMS[code] ?? messageOf(cause));
  return new MillraceError(`Cannot ${verb} ${path}: ${problem}`);
}

export function describeFailure(error: unknown): string {
  const isOurs = error instanceof MillraceError;
  const name = !isOurs && error instanceof Error ? `${error.name}: ` : '';
  const place = placeInUserCode(isOurs ? (error.cause ?? error) : error);
  const sentences = [`${name}${messageOf(error)}`.replace(/[^.?!)]$/, '$&.')];
  if (place) sentences.push(`This arose in ${place}.`);
  if (error instanceof RecordError) {
    sentences.push(
      "To set such records aside and go on, add --output '$dead=FILE' or --on-error dead-letter.",
    );
  }
  return sentences.join(' ');
}

/** The innermost frame that is in a file of the user's. */
function placeInUserCode(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  for (const [, file, line] of stack.matchAll(
    /^ +at (?:async )?(?:.*? \()?((?:file:|\/|\w:\\).*):(\d+):\d+\)?$/gm,
  )) {
    const path = file.startsWith('file:') ? fileURLToPath(file) : file;
    if (!path.startsWith(OWN_FOLDER) && !path.includes('node_modules'))
      return `${relative('', path)}, line ${line}`;
  }
  return undefined;
}
