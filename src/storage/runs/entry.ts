// Entries, as assembly/entries lays them out. A *probe* is the head of one alone, which also stands
// for a key that has no state. A *due* is a head, an f64 time and a u32 order.

import { ENTRY_HASH, ENTRY_KEY, ENTRY_KEY_SIZE, ENTRY_SIZE } from '../../kernel/abi.ts';
import { type ByteWriter, doubleAt, viewOf, wordAt } from '../bytes.ts';

export type Entry = Uint8Array;

export const DUE_BYTES = 12;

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

export function hasStateAt(block: DataView, at: number): boolean {
  return (
    block.getUint32(at + ENTRY_SIZE, true) > ENTRY_KEY + block.getUint32(at + ENTRY_KEY_SIZE, true)
  );
}

export function haveSameKey(a: DataView, atA: number, b: DataView, atB: number): boolean {
  const end = ENTRY_KEY + a.getUint32(atA + ENTRY_KEY_SIZE, true);
  for (let at = ENTRY_KEY_SIZE; at < end; at++)
    if (a.getUint8(atA + at) !== b.getUint8(atB + at)) return false;
  return true;
}

/** The entry with a probe's key, in a block that is in order of hash. */
export function findIn(block: Uint8Array, probe: Entry): Entry | undefined {
  const [view, hash, headSize] = [viewOf(block), hashOf(probe), headSizeOf(probe)];
  for (let at = 0; at < block.length; at += view.getUint32(at + ENTRY_SIZE, true)) {
    const other = view.getUint32(at + ENTRY_HASH, true);
    if (other > hash) break;
    let same = other === hash ? ENTRY_KEY_SIZE : 0;
    while (same > 0 && same < headSize && block[at + same] === probe[same]) same++;
    if (same === headSize) return entryAt(block, at);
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
