// A binary min-heap of times.

import { List } from '../memory';

@unmanaged
export class TimeHeap {
  private times: List<f64> = new List<f64>();

  @inline get isEmpty(): bool {
    return this.times.length == 0;
  }

  @inline get earliest(): f64 {
    return this.times.at(0);
  }

  clear(): void {
    this.times.length = 0;
  }

  push(time: f64): void {
    const times = this.times;
    let hole = times.length;
    times.push(time);
    for (; hole > 0 && times.at((hole - 1) >> 1) > time; hole = (hole - 1) >> 1) {
      times.set(hole, times.at((hole - 1) >> 1));
    }
    times.set(hole, time);
  }

  pop(): f64 {
    const times = this.times;
    const earliest = times.at(0);
    const last = times.pop();
    let hole = 0;
    for (let child = 1; child < times.length; child = 2 * hole + 1) {
      if (child + 1 < times.length && times.at(child + 1) < times.at(child)) child++;
      if (times.at(child) >= last) break;
      times.set(hole, times.at(child));
      hole = child;
    }
    times.set(hole, last);
    return earliest;
  }
}
