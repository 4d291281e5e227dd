// Entries, as assembly/entries lays them out. A *probe* is the head of one alone, which also stands
// for a key that has no state. A *due* is a head, an f64 time and a u32 order.

import { ENTRY_HASH, ENTRY_KEY, ENTRY_KEY_SIZE, ENTRY_SIZE } from '../../kernel/abi.ts';
import { type ByteWriter, doubleAt, wordAt } from '../bytes.ts';

export type Entry = Uint8Array;

const DUE_BYTES = 12;

export function entryAt(block: Uint8Array, at: number): Entry {
  return block.subarray(at, at + wordAt(block, at + ENTRY_SIZE));
}

export function* entriesIn(block: Uint8Array): Generator<Entry> {
  for (let at = 0; at < block.length; at += wordAt(block, at + ENTRY_SIZE))
    yield entryAt(block, at);
}

export function hashOf(entry: Entry): number {
  return wordAt(entry, ENTRY_HASH);
}

function headSizeOf(entry: Entry): number {
  return ENTRY_KEY + wordAt(entry, ENTRY_KEY_SIZE);
}

export function hasState(entry: Entry): boolean {
  return entry.length > headSizeOf(entry);
}

/** Where the values that JavaScript keeps begin, in an entry that has state. */
export function valuesStartOf(entry: Entry): number {
  const body = headSizeOf(entry);
  return body + 8 + wordAt(entry, body) + wordAt(entry, body + 4);
}

export function haveSameKey(a: Entry, b: Entry): boolean {
  for (let at = ENTRY_HASH, end = headSizeOf(a); at < end; at++) if (a[at] !== b[at]) return false;
  return true;
}

/** The entry with a probe's key, in a block that is in order of hash. */
export function findIn(block: Uint8Array, probe: Entry): Entry | undefined {
  const hash = hashOf(probe);
  for (let at = 0; at < block.length; at += wordAt(block, at + ENTRY_SIZE)) {
    const other = wordAt(block, at + ENTRY_HASH);
    if (other > hash) break;
    if (other === hash && haveSameKey(probe, entryAt(block, at))) return entryAt(block, at);
  }
  return undefined;
}

export function writeDue(out: ByteWriter, entry: Entry, time: number, order: number): void {
  const start = out.length;
  out.bytes(entry.subarray(0, headSizeOf(entry)));
  out.double(time);
  out.word(order);
  out.setWord(start + ENTRY_SIZE, out.length - start);
}

export function timeOfDue(due: Entry): number {
  return doubleAt(due, due.length - DUE_BYTES);
}

export function orderOfDue(due: Entry): number {
  return wordAt(due, due.length - 4);
}

export function compareHashes(a: Entry, b: Entry): number {
  return hashOf(a) - hashOf(b);
}

export function compareDues(a: Entry, b: Entry): number {
  return timeOfDue(a) - timeOfDue(b) || orderOfDue(a) - orderOfDue(b);
}
