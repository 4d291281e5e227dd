#!/usr/bin/env node

import { createRequire } from 'node:module';
import { explainPlan } from '../plan/explain.ts';
import { parseCommand, UsageError } from './command.ts';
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

  const plan = await loadPlan(command.jobPath);
  if (plan) return command.name === 'explain' ? show(explainPlan(plan)) : runJob(plan, command);
  if (command.name === 'explain' || command.inputs.length + command.outputs.length > 0) {
    throw new UsageError(
      `${command.jobPath} is a script, which runs itself. To explain it or bind files to it, write ` +
        'it as "export default defineJob((env) => { ... })".',
    );
  }
  return undefined;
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
