// Tells a job's file sinks that a run with --keep-open has read all it was given.

import type { Kernel } from '../../kernel/kernel.ts';
import type { Closure } from './written-file.ts';

interface InRun {
  /** A run has one kernel, and that is all that its steps share. */
  readonly kernel: Kernel;
}

const paused = new WeakSet<Kernel>();

export function markPaused({ kernel }: InRun): void {
  paused.add(kernel);
}

export function closureOf({ kernel }: InRun, hasEnded: boolean): Closure | undefined {
  if (hasEnded) return 'final';
  return paused.has(kernel) ? 'paused' : undefined;
}
