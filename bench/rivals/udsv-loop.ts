// uDSV at its fastest: in chunks, to its native tuples of strings, with no rows accumulated. Only
// the two numbers that the job reads are converted.

import { inferSchema, initParser } from 'udsv';
import type { Take } from '../race.ts';
import { textPieces } from './pieces.ts';
import { WindowLoop } from './window-loop.ts';

export function udsvLoop(bytes: Uint8Array, take: Take): WindowLoop {
  const [head] = textPieces(bytes);
  const schema = inferSchema(head);
  const [user, ts, money] = ['user', 'ts', 'money'].map((field) =>
    schema.cols.findIndex(({ name }) => name === field),
  );
  const parser = initParser(schema);
  const loop = new WindowLoop(take);
  const add = (cells: string[]): void => loop.add(cells[user], +cells[ts], +cells[money]);
  for (const text of textPieces(bytes)) parser.chunk<string[]>(text, parser.stringArrs, add);
  parser.end();
  return loop.finish();
}
