import { StreamExecutionEnvironment } from 'millrace';
import { expect, test } from 'vitest';
import { scratchFolder } from './support/folders.ts';

const read = async (format, content) =>
  StreamExecutionEnvironment.getExecutionEnvironment()
    .readFile(format, scratchFolder({ file: content }))
    .executeAndCollect();

test.each([
  ['csv', '1,2\n3,4\n', "columns: ['a', 'b']", { columns: ['a', 'b'] }, { a: 1, b: 2 }],
  ['csv', 'a;b,c\nx;y,z\n', "delimiter: ';'", { delimiter: ';' }, { a: 'x', 'b,c': 'y,z' }],
  ['csv', 'a;b\nx;1,234\n', "decimal: ','", { decimal: ',' }, { a: 'x', b: 1.234 }],
  [
    'csv',
    `a\n${'1\n'.repeat(1000)}x\n`,
    "types: { a: 'string' }",
    { types: { a: 'string' } },
    { a: '1' },
  ],
  [
    'ndjson',
    Buffer.from('"é"\n', 'latin1'),
    "encoding: 'windows-1252'",
    { encoding: 'windows-1252' },
    'é',
  ],
])('the advice of error %# works', async (format, content, advice, options, first) => {
  await expect(read(format, content)).rejects.toThrow(
    `env.readFile({ format: '${format}', ${advice} }, path)`,
  );
  expect((await read({ format, ...options }, content))[0]).toEqual(first);
});

test.each([
  [{ delimiter: ';' }, "not undefined. With options, write { format: 'csv'"],
  [{ format: 'csv', separator: ';' }, 'readFile() has no option "separator"'],
  [{ format: 'csv', decimal: ';' }, 'The option decimal cannot be ";"'],
])('%j is refused', async (format, message) => {
  await expect(read(format, '')).rejects.toThrow(message);
});
