// Makes way for the output of writeAsText() or writeAsCsv(): a file, or a folder of numbered parts.

import { mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { WriteMode } from '../../api/connectors.ts';
import { JobError } from '../../base/errors.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { fileError } from '../failure.ts';
import type { Placement } from '../resume/exact-file-sink.ts';
import { sizeOfFile } from '../resume/extent.ts';
import { type Destination, reopenOutput } from '../resume/reopen-output.ts';
import { hiddenPrefixOf, isStagingName, sweepStaging } from '../resume/staging.ts';
import type { WrittenFile } from '../resume/written-file.ts';
import { syncFolder, syncParents } from '../storage/folder.ts';

/** The name of a subtask's file in a parallel output's folder. */
const PART = /^[1-9]\d*$/;

export function partOf(path: string, subtask: number): string {
  return join(path, `${subtask + 1}`);
}

/** What an earlier run left at the path, and this one may remove. */
export function earlierFiles(path: string): string[] {
  const { kind, parts } = contentsOf(path);
  return kind === 'file' ? [path] : parts;
}

/** For a job that has written nothing yet. An earlier job may have had another parallelism. */
export function makeWay(path: string, mode: WriteMode | undefined, context: OperatorContext): void {
  const { name, parallelism, isDurable } = context;
  const { kind, parts, others } = contentsOf(path);
  // A run that stopped before its first commit may have left an empty folder.
  const isForeign = others > 0 || (parts.length === 0 && !isDurable);
  if (kind === 'folder' && parallelism === 1 && isForeign)
    throw fileError('write', path, { code: 'EISDIR' });
  if (mode !== 'OVERWRITE' && (kind === 'file' || parts.length + others > 0))
    throw new JobError(`${name} would overwrite ${path}. Remove it, or give WriteMode.OVERWRITE.`);
  try {
    if (kind === 'folder') sweepStaging(path);
    // Parts that no subtask writes over would pass for this job's, and rescaling may make any such.
    const kept = parallelism === 1 || isDurable ? 0 : parallelism;
    for (const part of parts) if (Number(basename(part)) > kept) rmSync(part);
    if (parallelism === 1 && kind === 'folder') rmdirSync(path);
    if (parallelism > 1 && kind === 'file') rmSync(path);
    mkdirSync(parallelism > 1 ? path : dirname(path), { recursive: true });
  } catch (error) {
    throw fileError('write', path, error);
  }
}

/**
 * Finds a subtask its file, in a job that takes checkpoints. After rescaling, a folder stays a folder
 * and keeps all its parts, and a lone file becomes the first part of one. Subtask 0 is opened first.
 */
export async function placeExactly(
  to: Destination,
  mode: WriteMode | undefined,
  stored: readonly WrittenFile[],
  context: OperatorContext,
): Promise<Placement> {
  const { path } = to;
  const { subtask, parallelism } = context;
  if (subtask > 0) return { path: partOf(path, subtask), orphans: [] };
  if (stored.length === 0) makeWay(path, mode, context);
  const first = stored.find((file) => file.subtask === 0);
  const isToMove = parallelism > 1 && sizeOfFile(path) !== undefined;
  if (isToMove && !first) throw fileError('write', path, { code: 'ENOTDIR' });
  if (isToMove && first) await reopenOutput(first, to);
  const isFolder = await makeFolders(path, parallelism > 1, isToMove);
  const orphans: WrittenFile[] = [];
  for (const file of stored.filter((one) => one.subtask >= parallelism))
    orphans.push(await reopenOutput(file, { ...to, path: partOf(path, file.subtask) }));
  // A subtask that is no more may have left a staging file without ever having committed.
  for (const name of isFolder ? strayStaging(path, parallelism) : []) sweepStaging(path, name);
  if (isFolder) sweepStaging(dirname(path), hiddenPrefixOf(path));
  return { path: isFolder ? partOf(path, 0) : path, orphans };
}

/** Says whether the path is a folder. A crash in moving a file into it is made good the next time. */
async function makeFolders(path: string, isParallel: boolean, isToMove: boolean): Promise<boolean> {
  const aside = join(dirname(path), `${hiddenPrefixOf(path)}moving`);
  try {
    if (isToMove) renameSync(path, aside);
    const isMoving = sizeOfFile(aside) !== undefined;
    const isFolder = isParallel || isMoving || contentsOf(path).kind === 'folder';
    const isNew = mkdirSync(isFolder ? path : dirname(path), { recursive: true }) !== undefined;
    if (isMoving) renameSync(aside, partOf(path, 0));
    if (isMoving) await syncFolder(path);
    await (isNew ? syncParents(path) : syncFolder(dirname(path)));
    return isFolder;
  } catch (error) {
    throw fileError('write', path, error);
  }
}

function strayStaging(folder: string, parallelism: number): string[] {
  const live = Array.from({ length: parallelism }, (_, one) => hiddenPrefixOf(partOf(folder, one)));
  return readdirSync(folder).filter(
    (name) => isStagingName(name) && !live.some((prefix) => name.startsWith(prefix)),
  );
}

/** A device, such as /dev/null, has no kind: there is nothing in it to overwrite. */
function contentsOf(path: string): { kind?: 'file' | 'folder'; parts: string[]; others: number } {
  try {
    if (statSync(path).isFile()) return { kind: 'file', parts: [], others: 0 };
    const names = readdirSync(path).filter((name) => !isStagingName(name));
    const parts = names.filter((name) => PART.test(name)).map((name) => join(path, name));
    return { kind: 'folder', parts, others: names.length - parts.length };
  } catch {
    return { parts: [], others: 0 };
  }
}
