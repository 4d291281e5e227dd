// Time is cut at every window's start and end. The pieces are slices: all records in one slice
// belong to the same windows, so each is folded once however many windows overlap.
//
//   size 5, slide 2     0   1   2   3   4   5   6   7
//   windows             [-------------------)
//                               [-------------------)
//   slices              [---)---)---)---)---)---)---)
//
// A slide has one slice if it divides the size, and otherwise two. All times are whole
// milliseconds, small enough for a double to hold exactly.

@inline
function floorMod(value: f64, divisor: f64): f64 {
  const remainder = <i64>value % <i64>divisor;
  return <f64>(remainder < 0 ? remainder + <i64>divisor : remainder);
}

@unmanaged
export class Slicer {
  /** The slice last moved to. */
  start: f64 = 0;
  end: f64 = 0;
  /** The end of the last window that covers it; at most `start` in a gap between windows. */
  lastWindowEnd: f64 = 0;
  /** How far into each slide a window ends. */
  private cut: f64;

  constructor(public size: f64, public slide: f64, private offset: f64) {
    this.cut = floorMod(size, slide);
  }

  @inline moveTo(time: f64): void {
    if (time < this.start || time >= this.end) this.locate(time);
  }

  /** The end of the first window that covers the slice and has yet to fire. */
  @inline firstOpenWindowEnd(watermark: f64): f64 {
    if (this.size <= this.slide) return this.lastWindowEnd;
    const earliest = max(this.start + 1, watermark + 2);
    return earliest + floorMod(this.lastWindowEnd - earliest, this.slide);
  }

  private locate(time: f64): void {
    const phase = floorMod(time - this.offset, this.slide);
    const slideStart = time - phase;
    const isBeforeCut = phase < this.cut;
    this.start = isBeforeCut ? slideStart : slideStart + this.cut;
    this.end = slideStart + (isBeforeCut ? this.cut : this.slide);
    this.lastWindowEnd = slideStart + this.size;
  }
}
