// Draws a whole run. Arrival runs downwards, so hiding all below a line shows it as it was at that time.

import {
  frameOfEvent,
  isEndless,
  type Moment,
  type Run,
  type TimerLife,
  type WindowLife,
} from '../analysis.ts';
import type { Palette } from '../labels.ts';
import { stampIn } from '../story.ts';
import { coloured, svg } from '../svg.ts';
import { words } from '../words/index.ts';
import type { Scale } from './scale.ts';

/** A window reaches this far beyond the events at its edge. */
export const HALO = 9;
/** Windows of different keys with the same bounds are set this far apart. */
const INSET = 3;
/** A window that begins or ends beyond the axis sticks out by this much. */
const OVERHANG = 7;

export interface Box {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

export function drawAxes(scale: Scale): SVGElement[] {
  const { left, top, right, bottom, end, spanMs } = scale;
  const stepMs = 1000 * Math.ceil((24 * spanMs) / 1000 / Math.min(right - left, bottom - top));
  const ticks = Array.from({ length: Math.floor(spanMs / stepMs) + 1 }, (_, at) => at * stepMs);
  const text = (className: string, x: number, y: number, content: string): SVGElement =>
    svg('text', className, { x, y }, content);
  const arrival = text('title', 0, 0, words().arrival);
  arrival.setAttribute('transform', `translate(12 ${(top + bottom) / 2}) rotate(-90)`);
  const grid = ticks.map(
    (time) => `M${scale.x(time)} ${top}V${bottom}M${left} ${scale.y(time)}H${right}`,
  );
  return [
    svg('path', 'grid', { d: grid.join('') }),
    svg('path', 'diagonal', { d: `M${left} ${top}L${right} ${bottom}` }),
    text('title', (left + right) / 2, 12, words().eventTime),
    arrival,
    ...ticks.flatMap((time) => [
      text('tick', scale.x(time), top - 17, `${time / 1000}`),
      text('tick beside', left - 11, scale.y(time), `${time / 1000}`),
    ]),
    text('tick beside', left - 11, end, words().end),
  ];
}

export class Drawing {
  readonly #run: Run;
  readonly #scale: Scale;
  readonly #palette: Palette;

  constructor(run: Run, scale: Scale, palette: Palette) {
    this.#run = run;
    this.#scale = scale;
    this.#palette = palette;
  }

  /** The windows of the `selected` event stand out. */
  shapes(selected: number | undefined): SVGElement[] {
    const { windows, timers } = this.#run;
    return [
      ...this.#staircase(),
      ...windows.map((life) => this.#window(life, life.events.includes(selected ?? -1))),
      ...timers.map((life) => this.#timer(life)),
      ...this.#stamps(),
      ...this.#recovery(),
    ];
  }

  yOf({ frame, now }: Moment): number {
    return this.#scale.yIn(this.#run.frames[frame], now);
  }

  boxOf(life: WindowLife): Box {
    const scale = this.#scale;
    const { window, opened, closed, events, step } = life;
    const alike = this.#run.windows.filter(
      (other) =>
        other.step === step &&
        other.window.start === window.start &&
        other.window.end === window.end,
    );
    const inset = INSET * ([...new Set(alike.map(({ key }) => key))].indexOf(life.key) % 4);
    const top = this.yOf(opened) - (life.events.length > 0 && this.#isMerger(life) ? 0 : HALO);
    const bottom = closed ? this.yOf(closed) : scale.end + HALO;
    if (isEndless(life)) {
      const xs = events.map((index) => scale.x(this.#run.scene.events[index].ts));
      const [left, right] =
        xs.length > 0 ? [Math.min(...xs), Math.max(...xs)] : [scale.left, scale.right];
      return {
        left: left - HALO - inset,
        right: right + HALO + inset,
        top,
        bottom: bottom + (closed ? HALO : 0),
      };
    }
    if (window.domain === 'PROCESSING_TIME')
      return {
        left: scale.left + inset,
        right: scale.right - inset,
        top: this.#isMerger(life) ? top : scale.y(window.start) + inset,
        bottom,
      };
    const left = scale.x(window.start) - (window.start < 0 ? OVERHANG : 0);
    const right = scale.x(window.end) + (window.end > scale.spanMs ? OVERHANG : 0);
    // A narrow one must not be turned inside out.
    const within = Math.min(inset, (right - left) / 3);
    return { left: left + within, right: right - within, top, bottom };
  }

  #isMerger(life: WindowLife): boolean {
    return this.#run.windows.some(({ mergedInto }) => mergedInto === life);
  }

  #staircase(): SVGElement[] {
    const { stairs } = this.#run;
    const { left, end } = this.#scale;
    if (stairs.length === 0) return [];
    const steps = stairs.map((stair) => `V${this.yOf(stair)}H${this.#scale.x(stair.watermark)}`);
    const d = `M${left} ${this.yOf(stairs[0])}${steps.join('')}V${end}`;
    return [svg('path', 'behind', { d: `${d}H${left}Z` }), svg('path', 'watermark', { d })];
  }

  /** After its end has fired it, a window that is kept for late records is dashed. */
  #window(life: WindowLife, isSelected: boolean): SVGElement {
    const { left, right, top, bottom } = this.boxOf(life);
    const { window, mergedInto } = life;
    const ending = this.#run.stairs.find(({ watermark }) => watermark >= window.end - 1);
    const isKept = window.domain === 'EVENT_TIME' && window.keptUntil >= window.end && ending;
    const over = isKept ? Math.min(bottom, Math.max(top, this.yOf(ending))) : bottom;
    const sides = (from: number, to: number): string => `M${left} ${to}V${from}H${right}V${to}`;
    const group = svg(
      'g',
      isSelected ? 'window selected' : 'window',
      { 'data-frame': life.opened.frame },
      svg('path', '', { d: sides(top, over) + (mergedInto || !life.closed ? '' : 'Z') }),
      ...(over < bottom
        ? [svg('path', 'kept', { d: `M${left} ${over}V${bottom}H${right}V${over}` })]
        : []),
    );
    return coloured(group, this.#palette.colourOf(life.key));
  }

  /** A line from where it was set to where it fires, with a diamond, or is deleted, with a cross. */
  #timer({ key, isEventTime, time, set, event, ended }: TimerLife): SVGElement {
    const scale = this.#scale;
    const from = scale.x(this.#run.scene.events[event ?? -1]?.ts ?? time);
    const x = isEventTime ? scale.x(time) : from;
    const y = ended ? this.yOf(ended) : scale.end;
    const cap = ended?.hasFired ? 'm0-6l6 6-6 6-6-6z' : 'm-4-4l8 8m0-8l-8 8';
    const group = svg(
      'g',
      'timer',
      {},
      svg('path', 'wait', { d: `M${from} ${this.yOf(set)}H${x}V${y}` }),
      ...(ended ? [svg('path', 'cap', { d: `M${x} ${y}${cap}` })] : []),
    );
    return coloured(group, this.#palette.colourOf(key));
  }

  /** Where the job puts an event in time, if that is not at its `ts`. */
  #stamps(): SVGElement[] {
    const run = this.#run;
    return run.scene.events.flatMap(({ ts, arrival }, index) => {
      const stamp = stampIn(run.frames[frameOfEvent(run, index)]?.facts ?? []) ?? ts;
      const [from, x, y] = [this.#scale.x(ts), this.#scale.x(stamp), this.#scale.y(arrival)];
      return stamp === ts ? [] : svg('path', 'stamp', { d: `M${from} ${y}H${x}m0-6v12` });
    });
  }

  /** Checkpoints matter, and are drawn, only in a run that has a crash. */
  #recovery(): SVGElement[] {
    const { left, right, spanMs } = this.#scale;
    const { checkpoints, frames } = this.#run;
    const rule = (className: string, time: number, label: string): SVGElement => {
      const y = this.#scale.y(time);
      const text = svg('text', '', { x: left + (className === 'crash' ? 72 : 4), y: y - 8 }, label);
      const frame = frames.findIndex(({ now }) => now >= time);
      return svg(
        'g',
        className,
        { 'data-frame': frame },
        svg('path', '', { d: `M${left} ${y}H${right}` }),
        text,
      );
    };
    const crash = frames.find(({ kind }) => kind === 'crash');
    if (!crash) return [];
    return [
      // One that the recovery takes would look like the one that it began from.
      ...checkpoints
        .filter((time) => time < spanMs && time !== crash.now)
        .map((time) => rule('checkpoint', time, words().checkpoint)),
      rule('crash', crash.now, words().crashed),
    ];
  }
}
