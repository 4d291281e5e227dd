// Works out which of a run's files have been read before, whatever they are called now.

import { resolve } from 'node:path';
import { beginsWith, type Extent, extentOf, isSameExtent } from './extent.ts';
import { type FileMark, type FilePlace, stampOf } from './file-marks.ts';

export function isSamePlace(a: FilePlace, b: FilePlace): boolean {
  return a.path === b.path || (a.fromState !== undefined && a.fromState === b.fromState);
}

/** For each file, the mark whose bytes it begins with. A mark goes to one file at most. */
export function matchFiles<File extends FilePlace>(
  files: readonly File[],
  marks: readonly FileMark[],
  stateFolder: string | undefined,
): Map<File, FileMark> {
  const matches = new Map<File, FileMark>();
  const left = new Set(marks.toReversed());
  const match = (mayBe: (file: File, mark: FileMark) => boolean): void => {
    for (const file of files.filter((one) => !matches.has(one))) {
      const hasBytesOf = testerOf(file.path);
      const found = [...left].find((mark) => mayBe(file, mark) && hasBytesOf(mark));
      if (!found) continue;
      matches.set(file, found);
      left.delete(found);
    }
  };
  match(isSamePlace);
  const isStillThere = ({ path, fromState, read }: FileMark): boolean =>
    beginsWith(path, read) ||
    (stateFolder !== undefined &&
      fromState !== undefined &&
      beginsWith(resolve(stateFolder, fromState), read));
  // A file that was renamed is the same file. A copy is another, as it is without stored state.
  const heads = new Map(files.map((file) => [file, headTesterOf(file.path)]));
  match(
    (file, mark) =>
      mark.records > 0 && heads.get(file)?.(mark.head) === true && !isStillThere(mark),
  );
  return matches;
}

function testerOf(path: string): (mark: FileMark) => boolean {
  const stamp = stampOf(path);
  const hasHead = headTesterOf(path);
  return (mark) => mark.stamp === stamp || (hasHead(mark.head) && beginsWith(path, mark.read));
}

/** Most heads are of one length, so a file is seldom read twice. */
function headTesterOf(path: string): (head: Extent) => boolean {
  const byLength = new Map<number, Extent>();
  return (head) => {
    const own = byLength.get(head.bytes) ?? extentOf(path, head.bytes);
    byLength.set(head.bytes, own);
    return isSameExtent(own, head);
  };
}
