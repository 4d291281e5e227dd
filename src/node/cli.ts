#!/usr/bin/env node

import { createRequire } from 'node:module';
import { MillraceError } from '../base/errors.ts';
import { explainPlan } from '../plan/explain.ts';
import type { Plan } from '../plan/plan.ts';
import { hostScripts, type JobClient } from '../runtime/execute.ts';
import { readsOnlyFiles } from './bindings.ts';
import { type JobCommand, parametersIn, parseCommand, UsageError } from './command.ts';
import { describeFailure } from './failure.ts';
import { HELP } from './help.ts';
import { loadJob } from './load-job.ts';
import { EXIT_INTERRUPTED, runJob } from './run.ts';
import { say } from './terminal.ts';
import { ClosedPipe, writeFully } from './write-fully.ts';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

async function main(argv: string[]): Promise<number | undefined> {
  const command = parseCommand(argv);
  if (command.name === 'help') return show(HELP);
  if (command.name === 'version')
    return show(`${createRequire(import.meta.url)('../package.json').version}\n`);

  watchForScript(command);
  const { jobPath, jobArguments, mode, parallelism } = command;
  // A script reads its arguments as it would under `node JOB.ts`.
  process.argv.splice(1, Infinity, jobPath, ...jobArguments);
  const job = await loadJob(jobPath);
  if (!job) return undefined;
  process.removeAllListeners('beforeExit');
  const parameters = parametersIn(jobArguments);
  const replan = (): Plan =>
    job.plan({
      mode,
      parallelism,
      parameters,
      arePortsBounded: readsOnlyFiles(command),
    });
  return command.name === 'explain' ? show(explainPlan(replan())) : runJob(replan, command);
}

/** A script runs itself, at a time of its own choosing. A module that never does is a mistake. */
function watchForScript(command: JobCommand): void {
  const { name, jobPath, inputs, outputs, onError, mode, parallelism } = command;
  const defineJob = '"export default defineJob((env) => { ... })"';
  const complain = (): never =>
    fail(
      new MillraceError(
        `${jobPath} ran no job. Write ${defineJob}, or in a script, "await env.execute()".`,
      ),
    );
  process.once('beforeExit', complain);
  const observe = (plan: Plan): void => {
    process.off('beforeExit', complain);
    if (name === 'explain') process.exit(show(explainPlan(plan)));
    if (onError) {
      fail(
        new UsageError(
          `${jobPath} is a script, so in place of --on-error, write env.execute('name', { onError: '${onError}' }).`,
        ),
      );
    }
    if (inputs.length + outputs.length === 0) return;
    fail(
      new UsageError(
        `${jobPath} is a script, so it has no ports to bind files to. Write it as ${defineJob}.`,
      ),
    );
  };
  hostScripts({ observe, onStart: closeOnInterrupt, mode, parallelism });
}

/** Ctrl-C lets a script's functions close, unless the script sees to Ctrl-C itself. */
function closeOnInterrupt(client: JobClient): void {
  if (process.listenerCount('SIGINT') > 0) return;
  const interrupt = (): unknown => client.cancel().then(() => process.exit(EXIT_INTERRUPTED), fail);
  const forget = (): unknown => process.off('SIGINT', interrupt);
  process.once('SIGINT', interrupt);
  client.getJobExecutionResult().then(forget, forget);
}

function show(text: string): number {
  writeFully(process.stdout.fd, Buffer.from(text), 'standard output');
  return 0;
}

function fail(error: unknown): never {
  if (error instanceof ClosedPipe || (error as NodeJS.ErrnoException)?.code === 'EPIPE')
    process.exit(0);
  say(`millrace: ${describeFailure(error)}`);
  process.exit(error instanceof UsageError ? EXIT_USAGE : EXIT_FAILURE);
}

// A script's own `execute()` may fail with nobody awaiting it.
process.on('uncaughtException', fail);
const exitCode = await main(process.argv.slice(2)).catch(fail);
// A script may have work left to do. A job's run is over, whatever its module has left open.
if (exitCode !== undefined) process.stdout.write('', () => process.exit(exitCode));
