#!/usr/bin/env node

import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { MillraceError } from '../base/errors.ts';
import { explainPlan } from '../plan/explain.ts';
import type { Plan } from '../plan/plan.ts';
import { hostScripts, type JobClient } from '../runtime/execute.ts';
import type { RunOptions } from '../runtime/options.ts';
import type { Supervisor } from '../runtime/supervisor.ts';
import { readsOnlyFiles } from './bindings.ts';
import { type JobCommand, parametersIn, parseCommand, UsageError } from './command.ts';
import { describeFailure } from './failure.ts';
import { HELP } from './help.ts';
import { inspect } from './inspect/index.ts';
import { loadJob } from './load-job.ts';
import { EXIT_FAILURE, EXIT_INTERRUPTED, runJob } from './run.ts';
import { optionsOf, type StateFlags } from './state-flags.ts';
import { repeatNotice, resumeNotice, TO_RESUME } from './state-notices.ts';
import { say } from './terminal.ts';
import { threadsWith } from './threads/worker-threads.ts';
import { ClosedPipe, writeFully } from './write-fully.ts';

const EXIT_USAGE = 2;

async function main(argv: string[]): Promise<number | undefined> {
  if (argv[0] === 'inspect') return inspect(argv.slice(1), fail);
  if (argv[0] === 'serve' && !argv.some((flag) => flag === '--help' || flag === '-h'))
    return (await import('./serve/index.ts')).serve(argv.slice(1));
  const command = parseCommand(argv[0] === 'serve' ? ['help'] : argv);
  if (command.name === 'help') return show(HELP);
  if (command.name === 'version')
    return show(`${createRequire(import.meta.url)('../package.json').version}\n`);

  const options = optionsOf(command.state);
  watchForScript(command, options);
  const { jobPath, jobArguments, mode, parallelism } = command;
  // A script reads its arguments as it would under `node JOB.ts`.
  process.argv.splice(1, Infinity, jobPath, ...jobArguments);
  const { job, bundle } = await loadJob(jobPath);
  if (!job) return undefined;
  process.removeAllListeners('beforeExit');
  const parameters = parametersIn(jobArguments);
  const count = command.threads ?? Math.min(parallelism ?? 1, availableParallelism());
  const replan = (): Plan =>
    job.plan({
      mode,
      parallelism,
      parameters,
      threads: { count },
      arePortsBounded: readsOnlyFiles(command),
    });
  if (command.name === 'explain') return show(explainPlan(replan()));
  if (count === 1) return runJob(replan, command, options);
  const threads = threadsWith(count, { millraceJob: jobPath, bundle });
  return runJob(replan, command, { ...options, threads });
}

/** A script runs itself, at a time of its own choosing. A module that never does is a mistake. */
function watchForScript(command: JobCommand, options: RunOptions): void {
  const { name, jobPath, inputs, outputs, onError, mode, parallelism, state } = command;
  const defineJob = '"export default defineJob((env) => { ... })"';
  const complain = (): never =>
    fail(
      new MillraceError(
        `${jobPath} ran no job. Write ${defineJob}, or in a script, "await env.execute()".`,
      ),
    );
  process.once('beforeExit', complain);
  let jobCount = 0;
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
    if ((command.threads ?? 1) > 1) {
      fail(
        new UsageError(
          `${jobPath} is a script, which runs in one thread. For --threads, write it as ${defineJob}.`,
        ),
      );
    }
    if (state.keepsOpen) {
      fail(
        new UsageError(
          `${jobPath} is a script, whose job runs to its end. For --keep-open, write it as ${defineJob}.`,
        ),
      );
    }
    if (++jobCount > 1 && (options.storage || options.savepoint)) {
      fail(
        new UsageError(
          `${jobPath} executes a second job, but --state and --savepoint are for one. ` +
            "Give each its own: env.execute('name', { storage: directoryStorage(path) }).",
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
  const onStart = (client: JobClient, supervisor: Supervisor): void => {
    const notice = resumeNotice(supervisor, state);
    const prints = supervisor.attempt.machine.plan.steps.some(({ node }) => node.kind === 'print');
    if (notice) say(notice);
    if (notice && prints && supervisor.state !== 'finished')
      say(`millrace: ${repeatNotice('What is printed')}`);
    closeOnInterrupt(client, supervisor, state);
  };
  hostScripts({ observe, onStart, options, mode, parallelism });
}

/** Ctrl-C lets a script's functions close, unless the script sees to Ctrl-C itself. */
function closeOnInterrupt(client: JobClient, supervisor: Supervisor, flags: StateFlags): void {
  if (process.listenerCount('SIGINT') > 0) return;
  let isInterrupted = false;
  const exit = (): never => {
    if (flags.folder !== undefined) say(TO_RESUME);
    process.exit(EXIT_INTERRUPTED);
  };
  const interrupt = (): void => {
    // With checkpoints, a last one is what gets the rows so far into their files.
    (supervisor.attempt.keeper ? supervisor.close() : client.cancel()).catch(() => {});
    isInterrupted = true;
  };
  // This comes before the script hears that its job is over, and takes it for finished.
  supervisor.done.then(
    () => isInterrupted && exit(),
    (error) => isInterrupted && fail(error),
  );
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
