import { defineJob, MillraceError, StreamExecutionEnvironment, startJob } from 'millrace';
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

/** Late records are meant, and each job would warn of them. */
const QUIET = { onWarning() {} };

async function answerTo(run: (outputs) => Promise<unknown>): Promise<Answer> {
  const outputs = {};
  return run(outputs).then(
    () => answerOf(outputs),
    (error) => ({ error: describe(error) }),
  );
}

export function runOnMillrace(scenario: Scenario): Promise<Answer> {
  return answerTo(async (outputs) => {
    const env = StreamExecutionEnvironment.getExecutionEnvironment();
    BUILDERS[scenario.kind](new Job(scenario, env, outputs));
    await env.execute(scenario.kind, QUIET);
  });
}

/** A job that takes its scenario from a parameter, so that one module serves for all. */
export function scenarioJob(outputs = {}) {
  return defineJob((env) => {
    const scenario = JSON.parse(env.getConfig().getGlobalJobParameters().get('scenario'));
    BUILDERS[scenario.kind](new Job(scenario, env, outputs));
  });
}

export default scenarioJob();

/** Gives a keyed scenario a second subtask, unless it has several or is about which has what. */
export function spread(scenario: Scenario): Scenario {
  const { kind, all, parallelism = 1, maxParallelism } = scenario;
  const isKept = parallelism > 1 || all || kind === 'subtask' || maxParallelism === 1;
  return isKept ? scenario : { ...scenario, parallelism: 2 };
}

export function runOnThreads(scenario: Scenario, threads): Promise<Answer> {
  const parameters = { scenario: JSON.stringify(scenario) };
  return answerTo(async (outputs) => {
    const options = { ...QUIET, onError: 'fail', threads, parameters };
    await (await startJob(scenarioJob(outputs), options)).finish();
  });
}
