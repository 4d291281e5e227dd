// Measures checkpoints and the memory budget. Name some of the parts to run only those.
// docs/performance.md explains the method.

import { cpus } from 'node:os';
import { measureCost } from './cost.ts';
import { measureIncrements } from './increments.ts';
import { measureBudget, measureFlatness } from './memory.ts';

const PARTS: Record<string, () => unknown> = {
  cost: measureCost,
  increments: measureIncrements,
  budget: measureBudget,
  flatness: measureFlatness,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!chosen.every((name) => name in PARTS))
  throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);

console.log(
  `Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}. Rows are checked in every run.`,
);
for (const name of chosen) await PARTS[name]();
