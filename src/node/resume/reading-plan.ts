// Decides what is left to read of an input's files, and refuses what would lose or double records.

import { counted, describe, StoredStateError } from '../../base/errors.ts';
import { FILE_START, isArrow } from '../../formats/arrow/signature.ts';
import { isGzip } from '../../formats/gzip.ts';
import { extensionOf } from '../input-format.ts';
import { blocksOf, sizeOfFile } from './extent.ts';
import {
  type FileMark,
  type FilePlace,
  HEAD_BYTES,
  MOST_ABSENT_FILES,
  marksIn,
  type PortBookmark,
  stampOf,
} from './file-marks.ts';
import { isSamePlace, matchFiles } from './match-files.ts';
import { TO_START_OVER } from './written-file.ts';

/** More skipped files than this are counted, not named. */
const MOST_NAMED_FILES = 3;

export interface GivenFile extends FilePlace {
  /** As typed. */
  readonly shown: string;
}

export interface Circumstances {
  readonly input: string;
  readonly hasEnded: boolean;
  readonly keepsOpen: boolean;
  /** Whether a partly read file may be given up on. */
  readonly mayDrop: boolean;
  readonly stateFolder: string | undefined;
}

export interface ReadingPlan {
  /** Where to go on from, for each file that was read before. Only a file to skip is done. */
  readonly starts: ReadonlyMap<GivenFile, FileMark>;
  /** All that is still remembered, `starts` included. */
  readonly marks: readonly FileMark[];
  readonly notices: readonly string[];
  /** Whether the checkpoint was taken in the middle of a file. */
  readonly isMidFile: boolean;
}

export function planReading(
  files: readonly GivenFile[],
  bookmark: PortBookmark | undefined,
  circumstances: Circumstances,
): ReadingPlan {
  const { input, hasEnded, keepsOpen, stateFolder } = circumstances;
  const stored = marksIn(bookmark);
  const matches = matchFiles(files, stored, stateFolder);
  const matched = new Set(matches.values());
  const absent = stored.filter((mark) => !matched.has(mark));
  const notices = absent.flatMap((mark) => (mark.isDone ? [] : giveUp(mark, files, circumstances)));
  const isDaily = keepsOpen || bookmark?.wasKeptOpen === true;
  const starts = new Map<GivenFile, FileMark>();
  for (const file of files) {
    const mark = matches.get(file);
    if (mark) starts.set(file, startIn(file, mark, notices));
    const isReplaced = !mark && absent.some((one) => one.isDone && isSamePlace(one, file));
    if (hasEnded && !starts.get(file)?.isDone)
      throw endedError(
        input,
        file.shown,
        mark ? 'has grown' : isReplaced ? 'has changed' : 'is new',
      );
    if (isReplaced && !isDaily) throw replacedError(file);
    if (isReplaced)
      notices.push(`${file.shown} has other contents than before, so it is read as a new file.`);
  }
  const skipped = files.filter((file) => starts.get(file)?.isDone).map(({ shown }) => shown);
  if (skipped.length > 0 && !hasEnded) notices.unshift(skipNotice(skipped));
  const remembered = absent.filter(({ isDone }) => isDone).slice(-MOST_ABSENT_FILES);
  const isMidFile = stored.some(({ isDone }) => !isDone);
  return { starts, marks: [...remembered, ...starts.values()], notices, isMidFile };
}

export function endedError(input: string, shown: string, news: string): StoredStateError {
  return new StoredStateError(
    `${shown} ${news}, but input ${describe(input)} ended in an earlier run, and its windows have ` +
      'fired. Nothing was changed. Run all the files with a new folder for --state, and give ' +
      '--keep-open if more are to come.',
  );
}

export function startIn(file: GivenFile, stored: FileMark, notices: string[]): FileMark {
  const { path, fromState, shown } = file;
  const mark = { ...stored, path, fromState, stamp: stampOf(path) };
  if (!mark.isDone || sizeOfFile(path) === mark.read.bytes) return mark;
  if (mark.records === 0) return { ...mark, isDone: false };
  notices.push(`${shown} has grown, and is read on after ${counted(mark.records, 'record')}.`);
  if (!wasCutInLine(path, mark.read.bytes)) return { ...mark, isDone: false };
  notices.push(
    `warning: The last line of ${shown} was unfinished when it was read, so the whole of it is read now.`,
  );
  return { ...mark, isDone: false, records: mark.records - 1 };
}

/** Whether a line has text on both sides of what was once the file's end. */
function wasCutInLine(path: string, end: number): boolean {
  const [head] = blocksOf(path, 0, FILE_START.length);
  if (isGzip(head) || isArrow(head) || extensionOf(path) === 'json') return false;
  // Without its zero bytes, a line end in UTF-16 is like any other.
  const textOf = (from: number, to: number): string => {
    const [block] = blocksOf(path, Math.max(0, from), to);
    return block?.toString('latin1').replaceAll('\0', '') ?? '';
  };
  const before = textOf(end - HEAD_BYTES, end).split(/[\r\n]/);
  const [after] = textOf(end, end + HEAD_BYTES).split(/[\r\n]/);
  return /\S/.test(before.at(-1) ?? '') && /\S/.test(after);
}

/** For a partly read file that no file of this run goes on from. */
function giveUp(mark: FileMark, files: readonly GivenFile[], { mayDrop }: Circumstances): string {
  const heir = files.find((file) => isSamePlace(file, mark));
  const taken = counted(mark.records, 'record');
  const what = heir
    ? `${heir.shown} has been replaced or changed since the job read ${taken} of it`
    : `The job has read only ${taken} of ${mark.path}, which is not among this run's files`;
  if (mayDrop)
    return `warning: ${what}. ${heir ? 'It is read from its start' : 'The rest is left'}.`;
  const [remedy, otherwise] = heir
    ? ['Put it back as it was', 'read the new one from its start as well']
    : ['Give it again', 'go on without the rest of it'];
  throw new StoredStateError(
    `${what}. Nothing was changed. ${remedy}; or to ${otherwise}, give ` +
      `--allow-non-restored-state. ${TO_START_OVER}`,
  );
}

function replacedError({ shown }: GivenFile): StoredStateError {
  return new StoredStateError(
    `${shown} has been replaced or changed since the job read it. Nothing was changed. Put it back ` +
      `as it was, or give the new one another name to have it read as well. ${TO_START_OVER}`,
  );
}

function skipNotice(names: readonly string[]): string {
  if (names.length === 1) return `${names[0]} has been read before, and is skipped.`;
  const which = names.length > MOST_NAMED_FILES ? counted(names.length, 'file') : names.join(', ');
  return `${which} have been read before, and are skipped.`;
}
