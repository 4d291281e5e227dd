// Keeps a job from writing to a file that it reads, or that another of its steps writes.

import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { JobError } from '../../base/errors.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import { identityOf, isPassedOver, type Listing } from './paths.ts';

interface Output {
  readonly step: string;
  readonly path: string;
}

/** A run has one kernel, and that is all that its steps share. */
const claimsByRun = new WeakMap<Kernel, FileClaims>();

export function claimsOf({ kernel }: { readonly kernel: Kernel }): FileClaims {
  const claims = claimsByRun.get(kernel) ?? new FileClaims();
  claimsByRun.set(kernel, claims);
  return claims;
}

/** Every claim is made before any file is opened, so a refusal leaves all files as they were. */
class FileClaims {
  readonly #inputs: Listing[] = [];
  readonly #outputs = new Map<string, Output>();

  read(input: Listing): void {
    this.#inputs.push(input);
    for (const output of this.#outputs.values()) checkApart(input, output);
  }

  write(step: string, path: string): void {
    const place = placeOf(path);
    if (place === undefined) return;
    const other = this.#outputs.get(place);
    if (other && other.step !== step) {
      throw new JobError(
        `${other.step} and ${step} both write to ${path}. Give each its own file.`,
      );
    }
    this.#outputs.set(place, { step, path });
    for (const input of this.#inputs) checkApart(input, { step, path });
  }
}

function checkApart(input: Listing, { step, path }: Output): void {
  if (placeOf(input.path) === placeOf(path)) {
    throw new JobError(
      `${step} would overwrite ${path}, which the job reads. Write to another path.`,
    );
  }
  if (isListed(input, path)) {
    throw new JobError(
      `${step} would write to ${path}, among the files that the job reads from ${input.path}. ` +
        'Write to another folder, or leave the file out with a path filter.',
    );
  }
}

/** Whether a file is one of a folder's, or would be once it is made. */
function isListed(input: Listing, file: string): boolean {
  const way = relative(realPathOf(input.path), realPathOf(file));
  const names = way.split(sep);
  if (names[0] === '..' || isAbsolute(way)) return isLinkedTo(input, file);
  if (names.length > 1 && !input.isNested) return false;
  return !names.some((name, depth) =>
    isPassedOver(name, join(input.path, ...names.slice(0, depth + 1)), input),
  );
}

function isLinkedTo(input: Listing, file: string): boolean {
  try {
    const identity = identityOf(statSync(file, { bigint: true }));
    return readdirSync(input.path).some((name) => {
      const path = join(input.path, name);
      return placeOf(path) === identity && !isPassedOver(name, path, input);
    });
  } catch {
    return false;
  }
}

/** The same for all paths to one file or folder, whether or not it exists. A device has none. */
function placeOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() || stats.isDirectory() ? identityOf(stats) : undefined;
  } catch {
    return realPathOf(path);
  }
}

/** Follows the links in as much of a path as exists. */
function realPathOf(given: string): string {
  const path = resolve(given);
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
  }
}
