// The command line's flags for stored state, and the options that they stand for.

import { readFileSync } from 'node:fs';
import { describe } from '../base/errors.ts';
import type { Plan } from '../plan/plan.ts';
import { durabilityOf } from '../runtime/hosting.ts';
import type { RunOptions } from '../runtime/options.ts';
import { toMs } from '../time/duration.ts';
import { fileError } from './failure.ts';
import { directoryStorage } from './storage/directory-storage.ts';
import { UsageError } from './usage-error.ts';

export const STATE_OPTIONS = {
  state: { type: 'string' },
  'keep-open': { type: 'boolean' },
  'checkpoint-interval': { type: 'string' },
  'memory-budget': { type: 'string' },
  savepoint: { type: 'string' },
  'allow-non-restored-state': { type: 'boolean' },
} as const;

type Values = {
  readonly [Name in keyof typeof STATE_OPTIONS]?:
    | ((typeof STATE_OPTIONS)[Name]['type'] extends 'string' ? string : boolean)
    | undefined;
};

export interface StateFlags {
  /** As typed. */
  readonly folder: string | undefined;
  readonly keepsOpen: boolean;
  readonly checkpointIntervalMs: number | undefined;
  readonly memoryBudgetBytes: number | undefined;
  readonly savepointPath: string | undefined;
  readonly allowsNonRestored: boolean;
}

const SIZE_PREFIXES = 'KMGT';

export function stateFlagsIn(values: Values): StateFlags {
  const { state: folder, savepoint: savepointPath, 'keep-open': keepsOpen = false } = values;
  if (folder === '') throw new UsageError('--state names no folder.');
  if (savepointPath === '') throw new UsageError('--savepoint names no file.');
  if (keepsOpen && folder === undefined)
    throw new UsageError('--keep-open needs --state DIR, to keep the open windows in.');
  return {
    folder,
    keepsOpen,
    checkpointIntervalMs: intervalIn(values['checkpoint-interval']),
    memoryBudgetBytes: sizeIn('--memory-budget', values['memory-budget']),
    savepointPath,
    allowsNonRestored: values['allow-non-restored-state'] === true,
  };
}

/** A flag that was not given has no member, so a script's own option stands. */
export function optionsOf(flags: StateFlags): RunOptions {
  const { folder, checkpointIntervalMs, memoryBudgetBytes, savepointPath } = flags;
  return {
    ...(folder !== undefined && { storage: directoryStorage(folder) }),
    ...(checkpointIntervalMs !== undefined && { checkpointInterval: checkpointIntervalMs }),
    ...(memoryBudgetBytes !== undefined && { memoryBudget: memoryBudgetBytes }),
    ...(savepointPath !== undefined && { savepoint: readSavepoint(savepointPath) }),
    ...(flags.allowsNonRestored && { allowNonRestoredState: true }),
  };
}

/** Refuses flags that would do nothing for this job. */
export function checkStateFlags(flags: StateFlags, plan: Plan): void {
  if (flags.folder !== undefined || plan.slots[0].settings.checkpoints.storage) return;
  if (flags.memoryBudgetBytes !== undefined)
    throw new UsageError('--memory-budget needs --state DIR, for what does not fit in memory.');
  if (flags.checkpointIntervalMs !== undefined && !durabilityOf(plan, {}))
    throw new UsageError('--checkpoint-interval needs --state DIR, to keep the checkpoints in.');
}

function readSavepoint(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
}

function intervalIn(text: string | undefined): number | undefined {
  try {
    return text === undefined ? undefined : toMs('', /^\d+$/.test(text) ? Number(text) : text, 1);
  } catch {
    throw new UsageError(
      `--checkpoint-interval takes a duration such as 250ms, 5s or 1m, not ${describe(text)}.`,
    );
  }
}

/** The unit is needed: someone who types 64 does not mean bytes. */
export function sizeIn(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, amount, prefix = ''] =
    /^(\d+(?:\.\d+)?) ?([KMGT])(?:I?B)?$/.exec(text.toUpperCase()) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** (SIZE_PREFIXES.indexOf(prefix) + 1));
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new UsageError(`${flag} takes a size such as 512KB, 64MB or 2GB, not ${describe(text)}.`);
}
