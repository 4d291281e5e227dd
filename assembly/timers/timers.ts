// Keyed timers, in event time and processing time. A key's run is its timers, 32 bytes each:
//
//   f64 time, f64 window start, f64 window end, u32 order, u32 domain
//
// They are sorted by domain, time and window, so a repeat is found by binary search. Each domain has
// a heap over all keys. Deleting a timer leaves its entry there, to be passed over when it comes up.

import { KeyTable } from '../keys/key-table';
import { DueHeap, dueEntry, keyIdOf, orderOf, precedes, timeOf } from './due-heap';

/** How many more dead entries than live ones the heaps may hold. */
const DEAD_ALLOWANCE = 1024;

@unmanaged
class Timer {
  time: f64;
  start: f64;
  end: f64;
  order: u32;
  domain: u32;

  @inline precedes(other: Timer): bool {
    if (this.domain != other.domain) return this.domain < other.domain;
    if (this.time != other.time) return this.time < other.time;
    return this.start != other.start ? this.start < other.start : this.end < other.end;
  }
}

export const TIMER_BYTES: usize = 32;
export const TIMER_ORDER_OFFSET: usize = 24;
/** The timer being looked for, and after `take`, the one taken. */
export const SOUGHT = memory.data(32, 16);

@inline
function describe(domain: u32, time: f64, start: f64, end: f64): Timer {
  const timer = changetype<Timer>(SOUGHT);
  timer.domain = domain;
  timer.time = time;
  timer.start = start;
  timer.end = end;
  return timer;
}

@unmanaged
export class Timers {
  private eventHeap: DueHeap = new DueHeap();
  private clockHeap: DueHeap = new DueHeap();
  private count: i32 = 0;

  constructor(private keys: KeyTable) {}

  add(keyId: i32, domain: u32, time: f64, start: f64, end: f64): void {
    const timer = describe(domain, time, start, end);
    const at = this.seek(keyId, timer);
    if (this.holdsAt(keyId, at, timer)) return;
    timer.order = this.keys.nextOrder++;
    const place = this.keys.widen(keyId, at, TIMER_BYTES);
    v128.store(place, v128.load(SOUGHT));
    v128.store(place, v128.load(SOUGHT, 16), 16);
    this.index(dueEntry(time, timer.order, keyId), domain);
  }

  /** Takes note of a timer that is in its key's run. */
  index(entry: v128, domain: u32): void {
    this.heapOf(domain).push(entry);
    this.count++;
  }

  remove(keyId: i32, domain: u32, time: f64, start: f64, end: f64): void {
    const timer = describe(domain, time, start, end);
    const at = this.seek(keyId, timer);
    if (!this.holdsAt(keyId, at, timer)) return;
    this.keys.narrow(keyId, at, TIMER_BYTES);
    const entryCount = this.eventHeap.entries.length + this.clockHeap.entries.length;
    if (entryCount > 2 * --this.count + DEAD_ALLOWANCE) this.prune();
  }

  /** The time of a domain's first timer, or NaN if it has none. */
  next(domain: u32): f64 {
    const heap = this.heapOf(domain);
    while (!heap.isEmpty && this.find(heap.first, domain) < 0) heap.dropFirst();
    return heap.isEmpty ? NaN : timeOf(heap.first);
  }

  /** Moves a domain's first timer to `SOUGHT` and gives its key's id, or -1 if none is due. */
  take(domain: u32, upTo: f64): i32 {
    const heap = this.heapOf(domain);
    const horizon = domain ? this.keys.clockHorizon : this.keys.eventHorizon;
    while (!heap.isEmpty && timeOf(heap.first) <= upTo && !precedes(horizon, heap.first)) {
      const keyId = keyIdOf(heap.first);
      const at = this.find(heap.first, domain);
      heap.dropFirst();
      if (at < 0) continue;
      v128.store(SOUGHT, v128.load(this.keys.runOf(keyId) + at, 8), 8);
      this.keys.narrow(keyId, at, TIMER_BYTES);
      this.count--;
      return keyId;
    }
    return -1;
  }

  /** Drops dead entries. It must precede a sweep, which may take away the pages they point to. */
  prune(): void {
    for (let domain: u32 = 0; domain < 2; domain++) {
      const heap = this.heapOf(domain);
      const length = heap.entries.length;
      heap.entries.length = 0;
      for (let index = 0; index < length; index++) {
        const entry = heap.entries.at(index);
        if (this.find(entry, domain) >= 0) heap.push(entry);
      }
    }
  }

  /** Builds the heaps afresh from the pages. */
  reindex(): void {
    this.count = this.eventHeap.entries.length = this.clockHeap.entries.length = 0;
    for (let keyId = this.keys.nextLive(0); keyId >= 0; keyId = this.keys.nextLive(keyId + 1)) {
      for (let at: usize = 0; at < this.keys.bytesOf(keyId); at += TIMER_BYTES) {
        const timer = changetype<Timer>(this.keys.runOf(keyId) + at);
        this.index(dueEntry(timer.time, timer.order, keyId), timer.domain);
      }
    }
  }

  @inline private heapOf(domain: u32): DueHeap {
    return domain ? this.clockHeap : this.eventHeap;
  }

  /** The offset of a timer in its key's run, or of where it would go. */
  private seek(keyId: i32, timer: Timer): usize {
    const run = this.keys.runOf(keyId);
    let low: usize = 0;
    for (let high = this.keys.bytesOf(keyId) / TIMER_BYTES; low < high; ) {
      const middle = (low + high) >> 1;
      if (changetype<Timer>(run + middle * TIMER_BYTES).precedes(timer)) low = middle + 1;
      else high = middle;
    }
    return low * TIMER_BYTES;
  }

  private holdsAt(keyId: i32, at: usize, timer: Timer): bool {
    if (at == this.keys.bytesOf(keyId)) return false;
    return !timer.precedes(changetype<Timer>(this.keys.runOf(keyId) + at));
  }

  /** The offset of an entry's timer in its key's run, or -1 if it has been deleted. */
  private find(entry: v128, domain: u32): i32 {
    const keyId = keyIdOf(entry);
    let at = this.seek(keyId, describe(domain, timeOf(entry), -Infinity, -Infinity));
    for (; at < this.keys.bytesOf(keyId); at += TIMER_BYTES) {
      const timer = changetype<Timer>(this.keys.runOf(keyId) + at);
      if (timer.time != timeOf(entry)) break;
      if (timer.order == orderOf(entry)) return <i32>at;
    }
    return -1;
  }
}
