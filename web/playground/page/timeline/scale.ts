import type { Frame } from '../../film.ts';
import { TICK_MS } from '../../scene.ts';

/** Around the plot, in pixels. Below it is a band for the end of the input. */
const MARGIN = { left: 44, top: 48, right: 12, bottom: 34 };

/** Event time runs to the right, and arrival downwards. */
export class Scale {
  readonly left = MARGIN.left;
  readonly top = MARGIN.top;
  readonly right: number;
  readonly bottom: number;
  /** Where the input ends. */
  readonly end: number;
  readonly spanMs: number;

  constructor({ clientWidth, clientHeight }: HTMLElement, spanMs: number) {
    this.right = clientWidth - MARGIN.right;
    this.bottom = clientHeight - MARGIN.bottom;
    this.end = this.bottom + MARGIN.bottom / 2;
    this.spanMs = spanMs;
  }

  /** Times beyond the axis are at its edge. */
  x(ts: number): number {
    return this.left + this.#shareOf(ts) * (this.right - this.left);
  }

  y(now: number): number {
    return this.top + this.#shareOf(now) * (this.bottom - this.top);
  }

  /** For something that happened in a frame. */
  yIn({ kind }: Frame, now: number): number {
    return kind === 'end' && now >= this.spanMs ? this.end : this.y(now);
  }

  /** The nearest place for an event. */
  timesAt(x: number, y: number): { ts: number; arrival: number } {
    return {
      ts: snapped(((x - this.left) / (this.right - this.left)) * this.spanMs, this.spanMs),
      arrival: snapped(((y - this.top) / (this.bottom - this.top)) * this.spanMs, this.spanMs),
    };
  }

  #shareOf(time: number): number {
    return Math.min(1, Math.max(0, time / this.spanMs));
  }
}

export function snapped(time: number, spanMs: number): number {
  return Math.min(spanMs, Math.max(0, Math.round(time / TICK_MS) * TICK_MS));
}
