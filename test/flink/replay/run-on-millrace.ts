import { MillraceError } from 'millrace';
import { type Answer, answerOf } from '../answer.ts';
import type { Scenario } from '../scenario.ts';
import { Job } from './job.ts';
import { coGroup, intervalJoin, join } from './join-jobs.ts';
import { rolling, subtask } from './keyed-jobs.ts';
import { coProcess, timers } from './timer-jobs.ts';
import { window } from './window-jobs.ts';

const BUILDERS = { window, join, coGroup, intervalJoin, timers, coProcess, rolling, subtask };

/** Goes by the first cause, so that a crash does not pass for a refusal by being wrapped in one. */
function describe(error): string {
  if (error.cause) return describe(error.cause);
  return error instanceof MillraceError ? `MillraceError: ${error.message}` : String(error);
}

export async function runOnMillrace(scenario: Scenario): Promise<Answer> {
  try {
    const job = new Job(scenario);
    BUILDERS[scenario.kind](job);
    // Late records are meant, and each job would warn of them.
    await job.env.execute(scenario.kind, { onWarning() {} });
    return answerOf(job.outputs);
  } catch (error) {
    return { error: describe(error) };
  }
}
