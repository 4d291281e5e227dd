// The counterparts of Item.java, Rows.java and Aggregates.java.

import type { Item } from '../scenario.ts';

/** Stands for the key in the rows of windowAll. */
export const NO_KEY = '*';

/** Only `id` depends on the order of the two, so it shows how an item was put together. */
export const combine = (a, b) => ({
  id: a.id + b.id,
  key: [a.key, b.key].sort()[1],
  v: a.v + b.v,
});

/** Changes its accumulator in place, as many do, which shows if two windows share one. */
export const combining = {
  createAccumulator: () => ({ id: '', key: '', v: 0 }),
  add: (item, accumulator) => Object.assign(accumulator, combine(accumulator, item)),
  getResult: (accumulator) => ({ ...accumulator }),
  merge: combine,
};

export const ids = (items: Iterable<Item>) => Array.from(items, ({ id }) => id).join('');

export const itemRow = ({ key, v, id }: Item) => [key, v, id];
