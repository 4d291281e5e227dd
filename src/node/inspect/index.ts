import { toTaggedJson } from '../../base/tagged-json.ts';
import { inventoryOf } from '../../runtime/durable/inspect/inventory.ts';
import { HELP } from '../help.ts';
import { harmless } from '../terminal.ts';
import { writeFully } from '../write-fully.ts';
import { withReadableBookmarks } from './bookmarks.ts';
import { parseInspect } from './command.ts';
import { withStateAt } from './open-state.ts';
import { describeInventory, describeVerdict } from './report.ts';
import { verdictOn } from './verdict.ts';

/** Runs `millrace inspect`, and gives the exit code. `fail` ends the process. */
export async function inspect(args: string[], fail: (error: unknown) => never): Promise<number> {
  const command = parseInspect(args);
  if (!command) {
    show(HELP);
    return 0;
  }
  const { path, jobPath, isJson } = command;
  // What a job logs must not land in the report.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return withStateAt(path, async (state) => {
    const inventory = withReadableBookmarks(await inventoryOf(state));
    if (!isJson) show(describeInventory(path, inventory));
    const job = jobPath === undefined ? undefined : await verdictOn(jobPath, state, command, fail);
    if (isJson) show(`${toTaggedJson({ ...inventory, job })}\n`);
    else if (job) show(describeVerdict(job, inventory));
    return job?.canRestore === false ? 1 : 0;
  });
}

/** In JSON too, what `harmless` spells out stands for the same characters. */
function show(text: string): void {
  writeFully(process.stdout.fd, Buffer.from(harmless(text)), 'standard output');
}
