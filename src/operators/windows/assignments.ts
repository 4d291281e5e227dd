import { isIterable } from '../../base/checks.ts';
import { grouped, JobError } from '../../base/errors.ts';
import type { WindowShape } from '../../kernel/windows.ts';
import {
  MAX_WINDOWS_PER_RECORD,
  type WindowAssigner,
  type WindowAssignerContext,
} from '../../windowing/assigners.ts';
import { Window } from '../../windowing/windows.ts';

/** Asks an assigner for each record's windows, unless they must be those of the record before. */
export class Assignments {
  readonly #assigner: WindowAssigner<unknown, Window>;
  readonly #context: WindowAssignerContext;
  /** For the package's own windows of event time, if they change only where one starts. */
  readonly #slideMs: number;
  #windows: readonly Window[] = [];
  /** `#windows` are those of every time from this one until a slide later. */
  #from = Number.NaN;

  /** `shape` is present if the assigner is the package's own, unchanged. */
  constructor(
    assigner: WindowAssigner<unknown, Window>,
    shape: WindowShape | undefined,
    context: WindowAssignerContext,
  ) {
    this.#assigner = assigner;
    this.#context = context;
    this.#slideMs =
      shape && assigner.isEventTime() && shape.sizeMs % shape.slideMs === 0 ? shape.slideMs : 0;
  }

  windowsOf(record: unknown, time: number): readonly Window[] {
    if (time >= this.#from && time < this.#from + this.#slideMs) return this.#windows;
    const windows = checked(this.#assigner.assignWindows(record, time, this.#context));
    if (this.#slideMs > 0) [this.#windows, this.#from] = [windows, windows[0].start];
    return windows;
  }
}

function checked(given: Iterable<Window>): readonly Window[] {
  const windows = Array.isArray(given) ? given : isIterable(given) && [...given];
  if (windows && windows.length <= MAX_WINDOWS_PER_RECORD && windows.every(isSound)) return windows;
  throw new JobError(
    `assignWindows() must return an array of up to ${grouped(MAX_WINDOWS_PER_RECORD)} windows, ` +
      'each a new TimeWindow(start, end) that ends after it starts.',
  );
}

function isSound(window: unknown): boolean {
  return window instanceof Window && window.start < window.end;
}
