// What a run has done, in numbers and in words.

import { counted, grouped } from '../base/errors.ts';
import type { Machine } from '../runtime/machine.ts';

export interface Tally {
  readonly read: number;
  readonly late: number;
  readonly dead: number;
  /** The rows that the job's own sinks have taken. */
  readonly sunk: number;
}

export const NO_TALLY: Tally = { read: 0, late: 0, dead: 0, sunk: 0 };

/** A job's counts are stored with its state, so `before` takes away those of earlier runs. */
export function tallyOf(machine: Machine, before = NO_TALLY): Tally {
  let [read, late, dead, sunk] = [-before.read, -before.late, -before.dead, -before.sunk];
  for (const { step, counts, operator } of machine.stages) {
    if (step.node.source) read += counts.recordsIn;
    if (step.node.isSink && !step.node.port) sunk += counts.recordsIn;
    late += operator.late?.count ?? 0;
    dead += counts.dead;
  }
  return { read, late, dead, sunk };
}

export function describeTally({ read, late, dead }: Tally): string {
  return `${counted(read, 'record')} read, ${grouped(late)} late, ${grouped(dead)} dead`;
}
