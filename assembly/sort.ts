import { List, allocate, release } from './memory';

const COUNTS = memory.data(256 * 4, 16);

/** A word that sorts by `rank`, and carries an id in its low half. */
@inline
export function ranked(rank: u32, id: i32): u64 {
  return (<u64>rank << 32) | <u64>id;
}

@inline
export function rankIn(word: u64): u32 {
  return <u32>(word >> 32);
}

/** A radix sort, a byte at a time. A list that is in order already costs one pass. */
export function sortByRank(words: List<u64>): void {
  let sorted = 1;
  while (sorted < words.length && rankIn(words.at(sorted - 1)) <= rankIn(words.at(sorted))) sorted++;
  if (sorted >= words.length) return;

  const bytes = <usize>words.length << 3;
  let from = words.data;
  let to = allocate(bytes);
  for (let digit: usize = 4; digit < 8; digit++) {
    memory.fill(COUNTS, 0, 256 * 4);
    for (let at: usize = 0; at < bytes; at += 8) advance(load<u8>(from + at + digit), 8);
    for (let value = 0, start: usize = 0; value < 256; value++) {
      const share = advance(value, 0);
      store<usize>(COUNTS + (<usize>value << 2), start);
      start += share;
    }
    for (let at: usize = 0; at < bytes; at += 8) {
      store<u64>(to + advance(load<u8>(from + at + digit), 8), load<u64>(from + at));
    }
    const spare = from;
    from = to;
    to = spare;
  }
  release(to);
}

/** Gives a byte value's count, and then raises it. */
@inline
function advance(value: i32, by: usize): usize {
  const count = load<usize>(COUNTS + (<usize>value << 2));
  store<usize>(COUNTS + (<usize>value << 2), count + by);
  return count;
}
