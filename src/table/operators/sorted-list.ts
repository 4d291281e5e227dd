// Items in order, as plain data. They are in blocks, because a splice of one long array moves all of it.

/** No block is empty. */
export type SortedList<Item> = Item[][];

const LONGEST_BLOCK = 1024;

/** The index of the first item for which `holds`, which it must from there on. */
export function firstWhere<Item>(list: SortedList<Item>, holds: (item: Item) => boolean): number {
  const block = search(list, (items) => holds(items[items.length - 1]));
  let index = search(list[block] ?? [], holds);
  for (let before = 0; before < block; before++) index += list[before].length;
  return index;
}

export function itemAt<Item>(list: SortedList<Item>, index: number): Item | undefined {
  const [block, at] = locate(list, index);
  return list[block]?.[at];
}

export function itemsBetween<Item>(list: SortedList<Item>, from: number, to: number): Item[] {
  const found: Item[] = [];
  for (let [block, at] = locate(list, from); found.length < to - from; block++, at = 0)
    found.push(...list[block].slice(at, at + to - from - found.length));
  return found;
}

export function insertAt<Item>(list: SortedList<Item>, index: number, item: Item): void {
  const [block, at] = locate(list, index);
  list[block] ??= [];
  const items = list[block];
  items.splice(at, 0, item);
  if (items.length > LONGEST_BLOCK) list.splice(block + 1, 0, items.splice(LONGEST_BLOCK / 2));
}

/** Beyond the end, it does nothing. */
export function removeAt(list: SortedList<unknown>, index: number): void {
  const [block, at] = locate(list, index);
  list[block]?.splice(at, 1);
  if (list[block]?.length === 0) list.splice(block, 1);
}

/** An index beyond the end is taken to be in the last block. */
function locate(list: SortedList<unknown>, index: number): [block: number, at: number] {
  let block = 0;
  while (block < list.length - 1 && index >= list[block].length) index -= list[block++].length;
  return [block, index];
}

function search<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (holds(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
