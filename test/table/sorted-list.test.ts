import { expect, test } from 'vitest';
import * as sorted from '../../src/table/operators/sorted-list.ts';

test('a list in blocks is as one array would be, as it grows and then empties', () => {
  const [list, plain] = [[], []];
  for (let step = 0; step < 8000; step++) {
    const value = (step * 7919) % 1500;
    const at = step < 4000 ? sorted.firstWhere(list, (one) => one > value) : value % plain.length;
    if (step < 4000) {
      sorted.insertAt(list, at, value);
      plain.splice(plain.findLastIndex((one) => one <= value) + 1, 0, value);
    } else {
      sorted.removeAt(list, at);
      plain.splice(at, 1);
    }
    if (step % 200 > 0) continue;
    sorted.removeAt(list, plain.length);
    expect(list.flat()).toEqual(plain);
    expect(sorted.itemsBetween(list, at, plain.length)).toEqual(plain.slice(at));
    for (const index of [-1, at, plain.length])
      expect(sorted.itemAt(list, index)).toBe(plain[index]);
    expect(list.every(({ length }) => length > 0 && length <= 1024)).toBe(true);
  }
  expect(list).toEqual([]);
});
