import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/folders.ts';

const DAY = 86_400_000;

test('npm start shows the rows of a plain computation, and accounts for every record', () => {
  const feed = JSON.parse(
    readFileSync(join(ROOT, 'node_modules/vega-datasets/data/earthquakes.json'), 'utf8'),
  );
  const reports = feed.features
    .map(({ properties }) => properties)
    .sort((a, b) => a.updated - b.updated);
  let latest = -Infinity;
  const onTime = reports.filter(({ time }) => {
    const isOpen = latest - 4 * DAY < time - (time % DAY) + DAY;
    latest = Math.max(latest, time);
    return isOpen;
  });
  const groups = Map.groupBy(
    onTime,
    ({ time, mag }) =>
      `${new Date(time).toISOString().slice(0, 10)} ${mag < 2 ? 'under 2' : mag < 4 ? '2 to 4' : '4 and up'}`,
  );
  const expected = Array.from(groups, ([name, quakes]) => {
    const sizes = quakes.map(({ mag }) => mag);
    const mean = sizes.reduce((a, b) => a + b) / sizes.length;
    return `${name} ${sizes.length} ${mean.toFixed(2)} ${Math.max(...sizes).toFixed(2)}`;
  });

  const shown = execFileSync(process.execPath, ['examples/earthquakes/main.ts'], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  const rows = shown.match(/^2018-.*/gm).map((line) => line.replace(/ +/g, ' '));
  expect(rows.sort()).toEqual(expected.sort());
  const late = reports.length - onTime.length;
  expect(shown).toContain(
    `${reports.length} records read = ${onTime.length} counted + ${late} late`,
  );
  expect(late / reports.length).toBeLessThan(0.01);
  expect(shown).toContain('U.S. Geological Survey');
});
