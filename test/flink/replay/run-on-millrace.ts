import { type Answer, answerOf } from '../answer.ts';
import type { Scenario } from '../scenario.ts';
import { Job } from './job.ts';
import { coGroup, intervalJoin, join } from './join-jobs.ts';
import { rolling, subtask } from './keyed-jobs.ts';
import { coProcess, timers } from './timer-jobs.ts';
import { window } from './window-jobs.ts';

const BUILDERS = { window, join, coGroup, intervalJoin, timers, coProcess, rolling, subtask };

export async function runOnMillrace(scenario: Scenario): Promise<Answer> {
  try {
    const job = new Job(scenario);
    BUILDERS[scenario.kind](job);
    await job.env.execute();
    return answerOf(job.outputs);
  } catch (error) {
    return { error: String(error) };
  }
}
