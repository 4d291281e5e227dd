// Replays a week of earthquakes in the order their reports were last revised, which is far from
// the order they happened in, and counts each in the day that it happened.

import { readFileSync } from 'node:fs';
import { startJob } from 'millrace';
import job, { PATIENCE, type Quake } from './job.ts';

interface Day {
  key: string;
  start: number;
  quakes: number;
  mean: number;
  strongest: number;
}

const feed = new URL('../data/earthquakes.json', import.meta.resolve('vega-datasets'));
const { features }: { features: { properties: Quake }[] } = JSON.parse(readFileSync(feed, 'utf8'));
const reports = features.map(({ properties }) => properties).sort((a, b) => a.updated - b.updated);

let lastWarning = '';
const running = await startJob(job, { onWarning: (warning) => (lastWarning = warning) });
await running.send('quakes', reports);
await running.finish();

const { rows } = await running.read<Day>('daily');
const { operators } = await running.status();
const read = operators[0].recordsIn;
const late = operators.reduce((total, operator) => total + operator.late, 0);
const counted = rows.reduce((total, { quakes }) => total + quakes, 0);

function line(day: string, magnitude: string, ...figures: string[]): string {
  return (
    day.padEnd(12) + magnitude.padEnd(9) + figures.map((figure) => figure.padStart(11)).join('')
  );
}

console.log("A week of the world's earthquakes, by the day they happened (UTC)\n");
console.log(line('Day', 'Magnitude', 'Quakes', 'Mean', 'Strongest'));
console.log('─'.repeat(54));
for (const { key, start, quakes, mean, strongest } of rows.sort(
  (a, b) => a.start - b.start || a.mean - b.mean,
)) {
  const day = new Date(start).toISOString().slice(0, 10);
  console.log(line(day, key, `${quakes}`, mean.toFixed(2), strongest.toFixed(2)));
}
console.log(`
${read} records read = ${counted} counted + ${late} late (${((100 * late) / read).toFixed(1)}%), with a bound of ${PATIENCE}
${lastWarning}

Data: U.S. Geological Survey, Earthquake Hazards Program (public domain), by way of vega-datasets.`);
