import { expect, test } from 'vitest';
import { placesOf } from '../../web/playground/page/timeline/places.ts';

const place = (...xs) =>
  placesOf(
    xs.map((x) => ({ x, y: 50, labelWidth: 30 })),
    { left: 0, right: 400 },
  ).map(({ x, side, isCrowded }) => `${x} ${isCrowded ? 'none' : side}`);

test('a label takes the side that has room, and covers no other event', () => {
  expect(place(100, 390)).toEqual(['100 right', '390 left']);
  expect(place(100, 120, 140)).toEqual(['100 left', '120 none', '140 right']);
});

test('events at the same place can each be seen', () => {
  expect(place(100, 100, 400, 400)).toEqual(['100 left', '105 right', '400 none', '395 left']);
});
