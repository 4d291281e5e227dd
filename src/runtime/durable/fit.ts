// Matches stored steps to a job's, and refuses a job that would lose or misread what is stored.

import { counted, describe, StoredStateError } from '../../base/errors.ts';
import type { Step } from '../../plan/plan.ts';
import type { Machine } from '../machine.ts';
import type { SavedStep, Snapshot } from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';

const TO_DROP = 'the option allowNonRestoredState (--allow-non-restored-state)';

export function matchSteps(
  snapshot: Snapshot,
  machine: Machine,
  mayDrop: boolean,
): Map<Step, SavedStep> {
  const { plan } = machine;
  const ids = stepIdsOf(plan);
  const matches = new Map<Step, SavedStep>();
  if (snapshot.isBatchMode !== plan.isBatchMode && snapshot.steps.length > 0) {
    const [was, is] = snapshot.isBatchMode ? ['batch', 'streaming'] : ['streaming', 'batch'];
    throw unfit(
      `It is of a run in ${was} mode, and this one is in ${is} mode. Run it in ${was} mode.`,
    );
  }
  for (const saved of snapshot.steps) {
    const step: Step | undefined = plan.steps[ids.indexOf(saved.id)];
    const holdings = holdingsOf(saved);
    if (step) {
      checkStep(saved, step, machine);
      matches.set(step, saved);
    } else if (holdings.length > 0 && !mayDrop) {
      throw unfit(
        `${saved.name} has ${holdings.join(' and ')} stored, but the job has no step with its uid. ` +
          `If the step is still there, give it uid(${describe(saved.id)}). To drop its state, give ${TO_DROP}.`,
      );
    }
  }
  for (const [step, saved] of matches) checkStillOpen(step, saved, matches);
  return matches;
}

export function keyCountOf({ subtasks }: SavedStep): number {
  return subtasks.reduce((total, { keyed }) => total + (keyed?.count ?? 0), 0);
}

/** Words for what would be missed, unlike a step's counts and watermarks. */
function holdingsOf(saved: SavedStep): string[] {
  const { subtasks } = saved;
  const states = subtasks.flatMap(({ values }) => values.states.map(({ format }) => format.name));
  const held = subtasks.reduce((total, { values }) => total + values.heldCount, 0);
  return [
    keyCountOf(saved) > 0 && 'keyed state',
    states.length > 0 && 'operator state',
    held > 0 && counted(held, 'record'),
    subtasks.some(({ reading }) => reading.count > 0) && 'an offset',
  ].filter((words) => words !== false);
}

function checkStep(saved: SavedStep, step: Step, machine: Machine): void {
  const [{ operator }] = machine.stagesOf(step);
  const [was, is] = [saved.subtasks[0].keyed?.layout, operator.keyed?.layout];
  const holdsRecords = saved.subtasks.some(({ values }) => values.heldCount > 0);
  if ((was === is || keyCountOf(saved) === 0) && (operator.restore || !holdsRecords)) return;
  throw unfit(
    `${step.name} has stored ${describeLayout(was)}, and now keeps ${describeLayout(is)}. Change it ` +
      `back; or to drop its state, give it a new uid() and give ${TO_DROP}.`,
  );
}

/** Records from a new source would all be late for a step whose time is over. */
function checkStillOpen(step: Step, saved: SavedStep, matches: ReadonlyMap<Step, SavedStep>): void {
  const newcomer = step.sources.find((source) => !matches.has(source));
  if (!newcomer || !saved.subtasks.some(({ hasEnded }) => hasEnded)) return;
  throw unfit(
    `The input of ${step.name} had ended, so it cannot take that of ${newcomer.name}, which is new. ` +
      `Give it a new uid(), and give ${TO_DROP}.`,
  );
}

function describeLayout(layout: string | undefined): string {
  return layout === undefined ? 'nothing by key' : `[${layout}]`;
}

function unfit(reason: string): StoredStateError {
  return new StoredStateError(
    `The stored state does not fit the job, and has not been changed. ${reason}`,
  );
}
