// The exports for storing keys. src/kernel/exports.ts says what they do.

import { keyAt } from '../keys/key';
import { keyGroupOf } from '../keys/key-groups';
import { ABSENT } from '../keys/key-index';
import { KeyTable } from '../keys/key-table';
import { dueEntry } from '../timers/due-heap';
import { Timers } from '../timers/timers';
import { Agenda } from '../windows/agenda';
import { Sessions } from '../windows/sessions';
import { Entries, FIRST_DUES } from './entries';
import { headBytesOf, readKey, writeKey } from './stored-key';

export function createEntries(
  keys: KeyTable, timers: Timers, sessions: Sessions, agenda: Agenda, tracksKeys: bool,
): Entries {
  keys.pages.tracksKeys = tracksKeys;
  return new Entries(keys, timers, sessions, agenda);
}

export function changedKeys(keys: KeyTable): i32 {
  let count: u64 = 0;
  for (let number = 0; number < keys.pages.limit; number++) {
    if (keys.pages.has(number)) count += popcnt(keys.pages.read(number).changed);
  }
  return <i32>count;
}

export function selectEntries(entries: Entries, isAll: bool): i32 {
  entries.select(isAll);
  return entries.selected.length;
}

export function selectedId(entries: Entries, index: i32): i32 {
  return <i32>entries.selected.at(index);
}

export function deselectEntries(entries: Entries): void {
  entries.deselect();
}

export function writeEntry(entries: Entries, id: i32, hasValues: bool, isForStorage: bool): usize {
  return entries.write(id, hasValues, isForStorage);
}

export function firstDues(): usize {
  return FIRST_DUES;
}

export function entryRoom(entries: Entries, bytes: usize): usize {
  return entries.room(bytes);
}

export function readEntry(entries: Entries, entry: usize, isStored: bool, scale: u32, shift: u32): i32 {
  return entries.read(entry, isStored, scale, shift);
}

export function clearEntries(entries: Entries): void {
  entries.clear();
}

export function writeAbsentKey(
  entries: Entries, kinds: usize, values: usize, text: usize, index: i32,
): usize {
  const key = keyAt(kinds, values, text, index);
  if (entries.keys.index.find(key) != ABSENT) return 0;
  const entry = entries.room(headBytesOf(key));
  writeKey(entry, key, entries.keys.index.seed);
  return entry;
}

export function findEntry(keys: KeyTable, entry: usize): i32 {
  return keys.index.find(readKey(entry));
}

export function groupOfEntry(entry: usize, groupCount: i32): i32 {
  return keyGroupOf(readKey(entry), groupCount);
}

export function touchKey(keys: KeyTable, id: i32): void {
  keys.edit(id);
}

export function keyCount(keys: KeyTable): i32 {
  return keys.index.size;
}

export function nextOrder(keys: KeyTable): u32 {
  return keys.nextOrder;
}

export function setNextOrder(keys: KeyTable, order: u32): void {
  keys.nextOrder = order;
}

export function setHorizon(keys: KeyTable, domain: u32, time: f64, order: u32): void {
  if (domain) keys.clockHorizon = dueEntry(time, order, 0);
  else keys.eventHorizon = dueEntry(time, order, 0);
}
