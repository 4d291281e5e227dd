import { spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ndjsonOf, ORDERS, ordersAsArrow, rowsIn } from './support/arrow.ts';
import { CLI, jobFile, workplace } from './support/command-line.ts';

const ECHO = jobFile("env.input('in').output('out');");

test('Arrow is known by its extension or its content, and each name gets its form', () => {
  const place = workplace({
    'job.ts': ECHO,
    'a.feather': ordersAsArrow(ORDERS.slice(0, 100), 'file'),
    'b.arrows.gz': gzipSync(ordersAsArrow(ORDERS.slice(100, 200))),
    c: ordersAsArrow(ORDERS.slice(200)),
  });
  place.succeed('job.ts a.feather b.arrows.gz c -o out.arrow -o out.arrows');
  expect(rowsIn(place.bytes('out.arrow'))).toEqual(ORDERS);
  expect(rowsIn(place.bytes('out.arrows'))).toEqual(ORDERS);
  expect([place.bytes('out.arrow')[0], place.bytes('out.arrows')[0]]).toEqual([0x41, 0xff]);
});

test('Arrow goes through pipes, and a job can import millrace/arrow', () => {
  const { cwd } = workplace({
    'job.ts': `import { toArrow } from 'millrace/arrow'; toArrow([]);\n${ECHO}`,
  });
  const flags = ['--input-format', 'arrow', '--output-format', 'arrow'];
  const input = ordersAsArrow(ORDERS);
  const { stdout } = spawnSync(process.execPath, [CLI, 'run', 'job.ts', ...flags], { cwd, input });
  expect(rowsIn(stdout)).toEqual(ORDERS);
});

test('with --state, input and output go on from run to run, until a row does not fit', () => {
  const place = workplace({
    'job.ts': ECHO,
    'in.arrows': ordersAsArrow(ORDERS.slice(0, 1)),
    'odd.ndjson': ndjsonOf([{ user: 7 }]),
  });
  const command = 'job.ts in.arrows -o out.arrow --state state --keep-open';
  for (const [start, end] of [
    [1, 1],
    [1, 150],
    [150, 300],
  ]) {
    if (end > start) appendFileSync(place.at('in.arrows'), ordersAsArrow(ORDERS.slice(start, end)));
    place.succeed(command);
    expect(rowsIn(place.bytes('out.arrow'))).toEqual(ORDERS.slice(0, end));
  }
  expect(place.refuse(`${command} odd.ndjson`)).toContain('field "user" holds 7');
  expect(rowsIn(place.bytes('out.arrow'))).toEqual(ORDERS);
});

test('a file is still readable after its last row was refused', () => {
  const rows = Array.from({ length: 5000 }, (_, n) => ({ n }));
  const place = workplace({ 'job.ts': ECHO, 'in.ndjson': ndjsonOf([...rows, { n: 'x' }]) });
  expect(place.refuse('job.ts in.ndjson -o out.arrow')).toContain('field "n" holds "x"');
  const written = rowsIn(place.bytes('out.arrow'));
  expect(written.length).toBeGreaterThan(0);
  expect(written).toEqual(rows.slice(0, written.length));
});
