// A cell holds one key's aggregates over one slice of time, in 16-byte vectors:
//
//   header     f64 slice start, f64 records
//   totals     f64 values seen, f64 sum          for each measure (a field being aggregated)
//   extremes   i64 rank of min, ~rank of max     after its totals, if the measure wants them
//
// A rank is a double's bits, rearranged so that integer order is Java's order of doubles: -0 is
// below 0, and NaN above all. With the maximum's rank inverted, one lane-wise minimum updates both.

import { CELL_COUNT, CELL_HEADER_WIDTH, NUMBER } from '../../src/kernel/abi';
import { kindAt, numberAt } from '../column';
import { List } from '../memory';

const COUNT_OFFSET: usize = CELL_COUNT * 8;
const EXTREMES_OFFSET: usize = 16;
/** V8 builds a constant anew in every turn of a loop, but keeps what it has loaded. */
const ONE = memory.data<f64>([1]);

@unmanaged
export class Measure {
  /** The current batch's column. */
  kinds: usize = 0;
  values: usize = 0;

  constructor(public offset: usize, public hasExtremes: bool) {}
}

/** Turns a double's bits into its rank, and back. */
@inline
function flipNegative(bits: i64): i64 {
  return bits ^ ((bits >> 63) >>> 1);
}

@inline
export function rankOf(value: f64): i64 {
  return flipNegative(value == value ? reinterpret<i64>(value) : 0x7ff8000000000000);
}

@inline
function ranksOf(value: f64): v128 {
  const rank = rankOf(value);
  return i64x2(rank, ~rank);
}

/** The offset of a run's first cell whose time is `time` or later. */
export function firstCellFrom(run: usize, runBytes: usize, cellBytes: usize, time: f64): usize {
  let low: usize = 0;
  for (let high = runBytes / cellBytes; low < high; ) {
    const middle = (low + high) >> 1;
    if (load<f64>(run + middle * cellBytes) < time) low = middle + 1;
    else high = middle;
  }
  return low * cellBytes;
}

@inline
function cellAt(cells: usize, index: i32): usize {
  return load<usize>(cells + (<usize>index << 2));
}

@inline
function increase(address: usize, amount: f64): void {
  store<f64>(address, load<f64>(address) + amount);
}

@inline
function addTotals(totals: usize, addend: v128): void {
  v128.store(totals, f64x2.add(v128.load(totals), addend));
}

@inline
function lowerExtremes(totals: usize, ranks: v128): void {
  const held = v128.load(totals, EXTREMES_OFFSET);
  v128.store(totals, v128.bitselect(ranks, held, i64x2.lt_s(ranks, held)), EXTREMES_OFFSET);
}

@unmanaged
export class CellLayout {
  measures: List<Measure> = new List<Measure>();
  bytes: usize = CELL_HEADER_WIDTH * 8;

  /** Adds a measure, and gives its offset in a cell. */
  addMeasure(hasExtremes: bool): usize {
    const offset = this.bytes;
    this.measures.push(new Measure(offset, hasExtremes));
    this.bytes += hasExtremes ? 32 : 16;
    return offset;
  }

  @inline clear(cell: usize, time: f64): void {
    v128.store(cell, f64x2(time, 0));
    for (let index = 0; index < this.measures.length; index++) {
      const measure = this.measures.at(index);
      v128.store(cell + measure.offset, f64x2.splat(0));
      if (measure.hasExtremes) {
        v128.store(cell + measure.offset, i64x2.splat(i64.MAX_VALUE), EXTREMES_OFFSET);
      }
    }
  }

  /** Folds records of the current batch, from `first` on, into the cells listed for them. */
  fold(cells: usize, first: i32, count: i32): void {
    const one = load<f64>(ONE);
    for (let index = 0; index < count; index++) increase(cellAt(cells, index) + COUNT_OFFSET, one);
    for (let at = 0; at < this.measures.length; at++) {
      const measure = this.measures.at(at);
      const kinds = measure.kinds;
      const values = measure.values + (<usize>first << 3);
      const offset = measure.offset;
      const hasExtremes = measure.hasExtremes;
      let addend = f64x2.splat(1);
      for (let index = 0; index < count; index++) {
        if (kinds && kindAt(kinds, first + index) != NUMBER) continue;
        const totals = cellAt(cells, index) + offset;
        addend = v128.load_lane<u64>(values + (<usize>index << 3), addend, 1);
        addTotals(totals, addend);
        if (hasExtremes) lowerExtremes(totals, ranksOf(numberAt(values, index)));
      }
    }
  }

  @inline merge(into: usize, cell: usize): void {
    increase(into + COUNT_OFFSET, load<f64>(cell, COUNT_OFFSET));
    for (let index = 0; index < this.measures.length; index++) {
      const measure = this.measures.at(index);
      addTotals(into + measure.offset, v128.load(cell + measure.offset));
      if (measure.hasExtremes) {
        lowerExtremes(into + measure.offset, v128.load(cell + measure.offset, EXTREMES_OFFSET));
      }
    }
  }

  /** Turns a finished cell's ranks back into doubles, for JavaScript to read. */
  @inline publish(cell: usize): void {
    for (let index = 0; index < this.measures.length; index++) {
      const measure = this.measures.at(index);
      if (!measure.hasExtremes) continue;
      const extremes = cell + measure.offset + EXTREMES_OFFSET;
      store<i64>(extremes, flipNegative(load<i64>(extremes)));
      store<i64>(extremes, flipNegative(~load<i64>(extremes, 8)), 8);
    }
  }
}
