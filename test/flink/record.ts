// npm run flink:record [-- --seed N] [--check] [--tables]

import { parseArgs } from 'node:util';
import { difference } from './compare.ts';
import { generate } from './generate/families.ts';
import { type Recording, replaceRecordings } from './recordings.ts';
import { runOnFlink } from './run-on-flink.ts';
import { recordTables } from './tables/record.ts';

async function check(recordings: Recording[]) {
  // Imported here, so that recording works whatever state Millrace is in.
  const { runOnMillrace } = await import('./replay/run-on-millrace.ts');
  let differing = 0;
  for (const { scenario, flink } of recordings) {
    const report = difference(scenario, flink, await runOnMillrace(scenario));
    if (!report) continue;
    differing++;
    console.log(`${report}\n`);
  }
  console.log(`${recordings.length - differing} agree with Flink, and ${differing} differ.`);
  if (differing > 0) process.exitCode = 1;
}

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    check: { type: 'boolean' },
    tables: { type: 'boolean' },
  },
});
if (!/^\d{1,9}$/.test(values.seed)) {
  console.error(`--seed takes a whole number of up to nine digits, not "${values.seed}".`);
  process.exit(2);
}

if (!values.check) recordTables();
if (values.tables) process.exit();

const generated = generate(Number(values.seed));
console.error(`Running ${generated.length} scenarios from seed ${values.seed} on Flink...`);
const answers = runOnFlink(generated.map(({ scenario }) => scenario));
const recordings = generated.map((entry, i) => ({ ...entry, flink: answers[i] }));

if (values.check) {
  await check(recordings);
} else {
  replaceRecordings(recordings);
  const failed = answers.filter(({ error }) => error).length;
  console.log(`Recorded ${recordings.length} scenarios, of which Flink refused ${failed}.`);
}
