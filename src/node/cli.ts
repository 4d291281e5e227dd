#!/usr/bin/env node

import { createRequire } from 'node:module';
import { MillraceError } from '../base/errors.ts';
import { explainPlan } from '../plan/explain.ts';
import { observeScripts } from '../runtime/execute.ts';
import { type JobCommand, parseCommand, UsageError } from './command.ts';
import { describeFailure } from './failure.ts';
import { HELP } from './help.ts';
import { loadPlan } from './load-job.ts';
import { runJob } from './run.ts';
import { ClosedPipe, writeFully } from './sink.ts';
import { say } from './terminal.ts';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

async function main(argv: string[]): Promise<number | undefined> {
  const command = parseCommand(argv);
  if (command.name === 'help') return show(HELP);
  if (command.name === 'version')
    return show(`${createRequire(import.meta.url)('../package.json').version}\n`);

  watchForScript(command);
  const plan = await loadPlan(command.jobPath);
  if (!plan) return undefined;
  process.removeAllListeners('beforeExit');
  return command.name === 'explain' ? show(explainPlan(plan)) : runJob(plan, command);
}

/** A script runs itself, at a time of its own choosing. A module that never does is a mistake. */
function watchForScript({ name, jobPath, inputs, outputs }: JobCommand): void {
  const defineJob = '"export default defineJob((env) => { ... })"';
  const complain = (): never =>
    fail(
      new MillraceError(
        `${jobPath} ran no job. Write ${defineJob}, or in a script, "await env.execute()".`,
      ),
    );
  process.once('beforeExit', complain);
  observeScripts((plan) => {
    process.off('beforeExit', complain);
    if (name === 'explain') process.exit(show(explainPlan(plan)));
    if (inputs.length + outputs.length === 0) return;
    fail(
      new UsageError(
        `${jobPath} is a script, so it has no ports to bind files to. Write it as ${defineJob}.`,
      ),
    );
  });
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
