// Says why windows have not fired, when a person is left wondering.

import type { Machine } from '../runtime/machine.ts';
import { statusOf } from '../runtime/report.ts';
import { say } from './terminal.ts';

const LOOK_EVERY_MS = 2500;

/** Speaks of each step that waits for event time. */
export function sayWhatWaits(machine: Machine, isWanted = (_rank: number): boolean => true): void {
  const waiting = machine.plan.steps.filter(
    (step) => isWanted(step.rank) && dueOf(machine, step.rank) < Infinity,
  );
  if (waiting.length === 0) return;
  const status = statusOf(machine);
  for (const { rank, name } of waiting) {
    const { eventTime } = status[rank];
    if (eventTime) say(`millrace: ${name} is waiting. ${eventTime}`);
  }
}

/** Speaks once of a step that has waited for the same watermark for a while. */
export function watchForStalls(machine: Machine): NodeJS.Timeout {
  let before: number[] = [];
  const told: number[] = [];
  return setInterval(() => {
    machine.review();
    const dues = machine.plan.steps.map(({ rank }) => dueOf(machine, rank));
    const isStalled = (rank: number): boolean =>
      dues[rank] === before[rank] && dues[rank] !== told[rank];
    if (!machine.plan.isBatchMode) sayWhatWaits(machine, isStalled);
    for (const rank of dues.keys()) if (isStalled(rank)) told[rank] = dues[rank];
    before = dues;
  }, LOOK_EVERY_MS);
}

function dueOf(machine: Machine, rank: number): number {
  const dues = machine
    .stagesOf(machine.plan.steps[rank])
    .map(({ operator }) => operator.due ?? Number.NaN);
  return Math.min(...dues.filter((due) => !Number.isNaN(due)));
}
