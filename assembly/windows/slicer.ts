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
  return value - floor(value / divisor) * divisor;
}

@unmanaged
export class Slicer {
  constructor(public size: f64, public slide: f64, private offset: f64) {}

  /**
   * For each time, writes the start of its slice and the end of the last window that covers it. In
   * a gap between windows, that end is not after the time.
   */
  locate(times: usize, count: i32, sliceStarts: usize, lastEnds: usize): void {
    const size = f64x2.splat(this.size);
    const slide = f64x2.splat(this.slide);
    const offset = f64x2.splat(this.offset);
    // How far into each slide a window ends.
    const cut = f64x2.splat(floorMod(this.size, this.slide));
    for (let at: usize = 0; at < <usize>count << 3; at += 16) {
      const time = v128.load(times + at);
      const slides = f64x2.floor(f64x2.div(f64x2.sub(time, offset), slide));
      const slideStart = f64x2.add(f64x2.mul(slides, slide), offset);
      const isPastCut = f64x2.ge(f64x2.sub(time, slideStart), cut);
      v128.store(sliceStarts + at, f64x2.add(slideStart, v128.and(cut, isPastCut)));
      v128.store(lastEnds + at, f64x2.add(slideStart, size));
    }
  }

  /** The end of the first window that covers a slice and has yet to fire. */
  @inline firstOpenEnd(sliceStart: f64, lastEnd: f64, watermark: f64): f64 {
    if (this.size <= this.slide) return lastEnd;
    const earliest = max(sliceStart + 1, watermark + 2);
    return earliest + floorMod(lastEnd - earliest, this.slide);
  }
}
