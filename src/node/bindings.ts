// Matches a job's ports to the files on the command line, and refuses what could lose data.

import { accessSync, constants, existsSync, fstatSync, type Stats, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isatty } from 'node:tty';
import { describe, listOf, MillraceError } from '../base/errors.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import type { JobCommand } from './command.ts';
import { fileError } from './failure.ts';
import { UsageError } from './usage-error.ts';

/** The path that stands for standard input or output. */
export const STANDARD = '-';

export interface Binding {
  readonly name: string;
  readonly path: string;
}

export interface InputBinding extends Binding {
  /** Absent for a pipe. */
  readonly size: number | undefined;
}

/** With `mayResume`, an input may be left without files: only the stored state can say if it needs any. */
export function bindInputs(plan: Plan, command: JobCommand, mayResume: boolean): InputBinding[] {
  const names = [...plan.inputs.keys()];
  const bindings = command.inputs.map((text) => bind('input', text, names, names));
  if (names.length === 1 && bindings.length === 0 && !isatty(0))
    bindings.push({ name: names[0], path: STANDARD });
  if (!mayResume) requireAll('input', names, bindings);
  if (bindings.filter(({ path }) => path === STANDARD).length > 1) {
    throw new UsageError('Standard input can be read only once. Give the other input a file.');
  }
  return bindings.map((binding) => ({ ...binding, size: sizeOf(binding.path) }));
}

/** Whether every input is known to end, as a pipe is not. */
export function readsOnlyFiles({ name, inputs }: JobCommand): boolean {
  const isFile = (path: string): boolean => identityOf(path === STANDARD ? 0 : path) !== undefined;
  if (inputs.length === 0) return name === 'explain' || isFile(STANDARD);
  return inputs.every((text) =>
    isFile(existsSync(text) ? text : text.slice(text.indexOf('=') + 1)),
  );
}

export function bindOutputs(
  plan: Plan,
  command: JobCommand,
  inputs: readonly Binding[],
): Binding[] {
  const names = plan.outputs;
  const bindings = command.outputs.map((text) =>
    bind('output', text, names, [...names, DEAD_LETTERS]),
  );
  if (names.length === 1 && !bindings.some(({ name }) => name === names[0])) {
    bindings.push({ name: names[0], path: STANDARD });
  }
  requireAll('output', names, bindings);

  const uses = new Map(
    inputs.map(({ path }) => [identityOf(path === STANDARD ? 0 : path), 'an input']),
  );
  uses.set(identityOf(command.jobPath), 'the job');
  const { savepointPath } = command.state;
  if (savepointPath !== undefined) uses.set(identityOf(savepointPath), 'the savepoint');
  for (const { path } of bindings) {
    const identity = identityOf(path === STANDARD ? 1 : path);
    if (identity !== undefined && uses.has(identity)) {
      const shown = path === STANDARD ? 'Standard output' : path;
      throw new UsageError(
        `${shown} is also ${uses.get(identity)}, and would be overwritten. Choose another file.`,
      );
    }
    uses.set(identity, 'another output');
    if (path !== STANDARD) checkWritable(path);
  }
  return bindings;
}

function bind(
  kind: 'input' | 'output',
  text: string,
  own: readonly string[],
  known: readonly string[],
): Binding {
  const at = text.indexOf('=');
  const [name, path] = [text.slice(0, at), text.slice(at + 1)];
  if (at >= 0 && known.includes(name)) {
    if (path === '') throw new UsageError(`--${kind} ${text} names no file.`);
    return { name, path };
  }
  // A path may have = in it, as in date=2024-03-01/part.csv.
  const isPath = at < 0 || existsSync(text) || (/[/\\]/.test(text) && existsSync(dirname(text)));
  if (!isPath) {
    const hint =
      name === ''
        ? ` If the shell took ${DEAD_LETTERS} for a variable, put it in single quotes.`
        : '';
    throw new UsageError(
      `The job has no ${kind} named ${describe(name)}. It has ${listOf(known)}.${hint}`,
    );
  }
  if (own.length === 1) return { name: own[0], path: text };
  throw new UsageError(
    own.length === 0
      ? `The job has no ${kind} to bind ${text} to.`
      : `Say which ${kind} ${text} is for, as --${kind} NAME=FILE. The job has ${listOf(own)}.`,
  );
}

function requireAll(
  kind: 'input' | 'output',
  names: readonly string[],
  bindings: readonly Binding[],
): void {
  const unbound = names.find((name) => !bindings.some((binding) => binding.name === name));
  if (unbound !== undefined) throw unboundError(kind, unbound);
}

export function unboundError(kind: 'input' | 'output', name: string): UsageError {
  return new UsageError(
    `The job's ${kind} ${describe(name)} has no file. Add --${kind} ${name}=FILE.`,
  );
}

function sizeOf(path: string): number | undefined {
  let stats: Stats;
  try {
    stats = path === STANDARD ? fstatSync(0) : statSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
  if (stats.isDirectory()) {
    throw new MillraceError(
      `Cannot read ${path}: it is a folder. Name the files in it, as in ${path}/*.csv`,
    );
  }
  return stats.isFile() ? stats.size : undefined;
}

/** The same for all paths to one file, links included. Pipes and devices have none. */
function identityOf(file: string | number): string | undefined {
  try {
    const stats =
      typeof file === 'number'
        ? fstatSync(file, { bigint: true })
        : statSync(file, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return typeof file === 'string' ? resolve(file) : undefined;
  }
}

/** Finds out before a long run, and without touching the file. */
function checkWritable(path: string): void {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
    accessSync(stats ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError('write', path, error);
  }
}
