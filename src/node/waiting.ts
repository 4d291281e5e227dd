// Says why windows have not fired, when a person is left wondering.

import type { Step } from '../plan/plan.ts';
import type { Machine } from '../runtime/machine.ts';
import { statusOf } from '../runtime/report.ts';
import { say } from './terminal.ts';

const LOOK_EVERY_MS = 2500;

/** Speaks of each of the steps that waits for event time. */
export function sayWhatWaits(machine: Machine, steps = machine.plan.steps): void {
  const waiting = steps.filter((step) => dueOf(machine, step) < Infinity);
  if (waiting.length === 0) return;
  const status = statusOf(machine);
  for (const { rank, name } of waiting) {
    const { eventTime } = status[rank];
    if (eventTime) say(`millrace: ${name} is waiting. ${eventTime}`);
  }
}

/** Speaks once of a step that has waited for the same watermark for a while. A restart changes the machine. */
export function watchForStalls(currentMachine: () => Machine): NodeJS.Timeout {
  let before: number[] = [];
  const told: number[] = [];
  return setInterval(() => {
    const machine = currentMachine();
    const { steps } = machine.plan;
    machine.review();
    const dues = steps.map((step) => dueOf(machine, step));
    const stalled = steps.filter(
      ({ rank }) => dues[rank] === before[rank] && dues[rank] !== told[rank],
    );
    sayWhatWaits(machine, stalled);
    for (const { rank } of stalled) told[rank] = dues[rank];
    before = dues;
  }, LOOK_EVERY_MS);
}

function dueOf(machine: Machine, step: Step): number {
  const dues = machine.stagesOf(step).map(({ operator }) => operator.due ?? Number.NaN);
  return Math.min(...dues.filter((due) => !Number.isNaN(due)));
}
