import { checkChoice, refusePromise } from '../../base/checks.ts';
import { JobError } from '../../base/errors.ts';
import { jobErrorOf } from '../../batch/faults.ts';
import type { OutputTag } from '../../functions/process-functions.ts';
import { EVENT_TIME, PROCESSING_TIME } from '../../kernel/abi.ts';
import type { Timer } from '../../kernel/timers.ts';
import type { WindowShape } from '../../kernel/windows.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import { formatTime } from '../../time/timestamp-style.ts';
import type { WindowAssigner } from '../../windowing/assigners.ts';
import type { Evictor } from '../../windowing/evictors.ts';
import {
  EventTimeTrigger,
  isFire,
  isPurge,
  type OnMergeContext,
  type Trigger,
  TriggerResult,
} from '../../windowing/trigger.ts';
import { TimeWindow, type Window } from '../../windowing/windows.ts';
import { ElementOperator } from '../element-operator.ts';
import { checkTimestamp, LateRecords } from '../event-time.ts';
import { type FoldSpec, foldOf } from '../folds.ts';
import { DOMAIN_NAMES, type OwnState, type TracedWindow } from '../happenings.ts';
import type { OperatorContext, OperatorReport } from '../operator.ts';
import { Assignments } from './assignments.ts';
import { Contents } from './contents.ts';
import { type Pane, Panes, windowOf } from './panes.ts';
import { WindowCaller, type WindowCallerOptions } from './window-caller.ts';

export interface WindowOptions extends WindowCallerOptions {
  readonly assigner: WindowAssigner<unknown, Window>;
  readonly shape: WindowShape | undefined;
  readonly trigger: Trigger;
  readonly evictor?: Evictor | undefined;
  readonly latenessMs: number;
  readonly lateTag?: OutputTag | undefined;
  readonly earlyEveryMs?: number | undefined;
  readonly fold?: FoldSpec | undefined;
  /** For a join or `coGroup`, whose windows hold `[side, record]`. */
  readonly hasTwoInputs?: boolean;
}

/** Any assigner, trigger, evictor and window function, by Flink's rules. */
export class WindowOperator extends ElementOperator {
  readonly late: LateRecords;
  readonly #options: WindowOptions;
  readonly #domain: number;
  readonly #contents: Contents;
  readonly #panes: Panes;
  readonly #caller: WindowCaller;
  readonly #assignments: Assignments;
  /** Whether all that a window ever waits for is one timer, at its end. */
  readonly #firesOnlyAtEnd: boolean;
  /** The pane that the trigger and the function are working on, and those being merged into it. */
  #pane!: Pane;
  #merged: readonly Pane[] = [];

  constructor(context: OperatorContext, options: WindowOptions) {
    super(context, { where: 'a window', isKeyed: true });
    const store = this.store as KeyedStore;
    this.#options = options;
    this.#domain = options.assigner.isEventTime() ? EVENT_TIME : PROCESSING_TIME;
    this.#contents = new Contents(
      options.fold && foldOf(options.fold, context, store),
      options.evictor,
    );
    this.#panes = new Panes(store, this.#contents, context);
    this.#assignments = new Assignments(options.assigner, options.shape, this.#ctx);
    this.#firesOnlyAtEnd =
      options.trigger.constructor === EventTimeTrigger &&
      this.#domain === EVENT_TIME &&
      !(options.latenessMs || options.earlyEveryMs || options.merges);
    const time = this.#domain === EVENT_TIME ? 'event' : 'processing';
    const lateness = options.latenessMs > 0 ? `, kept ${options.latenessMs} ms` : '';
    this.layout = `${options.merges ? 'sessions' : 'windows'} of ${time} time${lateness}: ${this.#contents.layout}`;
    this.late = new LateRecords(context.journal);
    this.#caller = new WindowCaller(options, context, store, this.out, {
      window: () => this.#pane.window,
      watermark: () => this.watermark,
      state: this.#ctx.getPartitionedState,
    });
    if (options.merges && !this.#contents.canMerge) {
      throw new JobError(
        `${context.name} merges sessions, so it needs an AggregateFunction with merge(a, b), or reduce().`,
      );
    }
  }

  /** Unlike Flink, the end of input fires the windows that wait on the clock. */
  override end(): void {
    super.end();
    if (this.#domain === EVENT_TIME) return;
    const drain = (): void => this.apart(() => this.drain(PROCESSING_TIME));
    const close = (): void => this.apart(() => this.out.mark(Infinity));
    this.context.defer(() => this.context.fireDue(PROCESSING_TIME, Infinity, drain, close));
  }

  override report(): OperatorReport {
    let [nextWindow, openCount] = [Infinity, 0];
    for (const { window } of this.#panes.all()) {
      if (this.#domain === EVENT_TIME && window.maxTimestamp() <= this.watermark) continue;
      nextWindow = Math.min(nextWindow, window.maxTimestamp());
      openCount++;
    }
    const report = super.report();
    if (openCount === 0) return { ...report, nextWindow: Number.NaN };
    if (nextWindow === Infinity) {
      return {
        ...report,
        eventTime: 'Its windows have no end, and fire only when their trigger says.',
      };
    }
    if (this.#domain === EVENT_TIME) return { ...report, nextWindow };
    return {
      ...report,
      eventTime: `The next window ends at ${formatTime(nextWindow + 1)} by the clock.`,
    };
  }

  ownState(): OwnState {
    const windows = this.#panes.ofKey().map((pane) => ({
      ...this.#traced(pane.window),
      contents: this.#contents.readable(pane),
      state: this.#panes.readableStates(pane),
    }));
    return { windows };
  }

  protected onRecord(record: unknown, side: number): void {
    const { latenessMs, lateTag, hasTwoInputs, merges } = this.#options;
    const { timestamp } = this.out;
    const value = hasTwoInputs ? [side, record] : record;
    if (this.#domain === EVENT_TIME) checkTimestamp(timestamp);
    const time = Number.isNaN(timestamp) ? -Infinity : timestamp;
    const windows = this.#assignments.windowsOf(record, time);
    const item = this.#contents.itemOf(value, timestamp);

    let deadline = timestamp + latenessMs;
    let isTaken = false;
    try {
      for (const window of windows) {
        const pane = merges ? this.#mergeAround(window) : this.#paneFor(window);
        deadline = Math.max(deadline, this.#cleanupTimeOf(window));
        this.trace?.({
          type: pane ? 'window-add' : 'window-refuse',
          window: this.#traced(pane?.window ?? window),
        });
        if (!pane) continue;
        isTaken = true;
        const hasItsTimer = this.#firesOnlyAtEnd && pane.contents !== undefined;
        this.#contents.add(pane, item);
        if (hasItsTimer) continue;
        this.#pane = pane;
        this.#armEarly();
        this.#obey(this.#options.trigger.onElement(value, time, pane.window, this.#ctx));
        if (!this.#firesOnlyAtEnd) this.#setCleanup(true);
        if (!merges) this.#dropIfEmpty();
      }
    } catch (error) {
      throw jobErrorOf(this.context.name, error);
    }
    if (isTaken || this.#domain !== EVENT_TIME || timestamp + latenessMs > this.watermark) return;
    this.late.add(1, lateTag ? 0 : Math.max(1, this.watermark + 1 - deadline));
    this.trace?.({ type: 'late', sideOutput: lateTag?.id });
    if (lateTag) this.out.addSide(lateTag, record, timestamp);
  }

  protected override onTimer({ domain, time, start, end }: Timer): void {
    const { trigger, merges } = this.#options;
    const isEarly = start > end;
    const window = isEarly ? windowOf(end, start) : windowOf(start, end);
    const found = this.#panes.find(window);
    if (!found && merges) return;
    const pane = found ?? this.#panes.add({ window });
    this.#pane = pane;
    if (isEarly) {
      if (this.context.now() > time) this.#fire(true);
      return;
    }
    const method = domain === EVENT_TIME ? 'onEventTime' : 'onProcessingTime';
    this.#obey(trigger[method](time, pane.window, this.#ctx));
    if (domain === this.#domain && time === this.#cleanupTimeOf(window)) {
      this.#caller.clear();
      this.#retire(pane);
      if (found) this.trace?.({ type: 'window-expire', window: this.#traced(window) });
    } else if (!merges) {
      this.#dropIfEmpty();
    }
  }

  /** Windows by the clock may have results to give at the end, which must not come out late. */
  protected override onWatermark(watermark: number): void {
    if (watermark < Infinity || this.#domain === EVENT_TIME) super.onWatermark(watermark);
  }

  /** Nothing if the window is late. */
  #paneFor(window: Window): Pane | undefined {
    if (this.#domain === EVENT_TIME && this.#cleanupTimeOf(window) <= this.watermark)
      return undefined;
    return this.#panes.find(window) ?? this.#panes.add({ window });
  }

  /** A window that touches a live session joins it, however old it is itself. */
  #mergeAround(window: Window): Pane | undefined {
    const touched = this.#panes.touching(window);
    if (touched.length === 0) return this.#paneFor(window);
    const first = touched[0].window;
    const start = Math.min(window.start, first.start);
    const end = Math.max(window.end, (touched.at(-1) as Pane).window.end);
    if (start === first.start && end === first.end) return touched[0];

    const pane: Pane = { window: new TimeWindow(start, end) };
    [this.#pane, this.#merged] = [pane, touched];
    this.#options.trigger.onMerge(pane.window, this.#ctx);
    for (const old of touched) {
      pane.contents = this.#contents.merge(pane.contents, old.contents);
      this.#pane = old;
      this.#setCleanup(false);
      this.#retire(old);
    }
    this.trace?.({
      type: 'window-merge',
      window: this.#traced(pane.window),
      merged: touched.map((old) => this.#traced(old.window)),
    });
    return this.#panes.add(pane);
  }

  #obey(result: TriggerResult): void {
    if (result === 'CONTINUE') return;
    const fires = isFire(result);
    const purges = isPurge(result);
    if (!fires && !purges) {
      refusePromise('trigger()', result);
      checkChoice("A trigger's result", result ?? null, Object.keys(TriggerResult));
    }
    if (fires) this.#fire(false);
    if (!purges) return;
    this.#pane.contents = undefined;
    this.trace?.({ type: 'window-purge', window: this.#traced(this.#pane.window) });
  }

  #fire(isEarly: boolean): void {
    const pane = this.#pane;
    this.#disarmEarly();
    if (pane.contents === undefined) return;
    this.out.timestamp = pane.window.maxTimestamp();
    if (!this.trace) {
      this.#evaluate(pane, isEarly);
      return;
    }
    const results = this.out.madeBy(() => this.#evaluate(pane, isEarly));
    this.trace({ type: 'window-fire', window: this.#traced(pane.window), results });
  }

  #evaluate(pane: Pane, isEarly: boolean): void {
    this.#contents.fire(pane, this.#ctx, isEarly, (values) => this.#caller.call(values, isEarly));
  }

  #traced(window: Window): TracedWindow {
    const { start, end } = window;
    const keptUntil = this.#cleanupTimeOf(window);
    return { start, end, domain: DOMAIN_NAMES[this.#domain], keptUntil };
  }

  #retire(pane: Pane): void {
    if (!this.#firesOnlyAtEnd) this.#options.trigger.clear(pane.window, this.#ctx);
    this.#disarmEarly();
    this.#panes.remove(pane);
  }

  #dropIfEmpty(): void {
    const { contents, states, earlyAt } = this.#pane;
    if (contents === undefined && !states?.size && earlyAt === undefined)
      this.#panes.remove(this.#pane);
  }

  #cleanupTimeOf(window: Window): number {
    return window.maxTimestamp() + (this.#domain === EVENT_TIME ? this.#options.latenessMs : 0);
  }

  #setCleanup(isOn: boolean): void {
    const { window } = this.#pane;
    const time = this.#cleanupTimeOf(window);
    if (time === Infinity) return;
    if (isOn) this.setTimer(this.#domain, time, window);
    else this.deleteTimer(this.#domain, time, window);
  }

  /** Early timers have their window's bounds swapped, which keeps them apart from a trigger's. */
  #armEarly(): void {
    const { earlyEveryMs } = this.#options;
    const pane = this.#pane;
    if (!earlyEveryMs || pane.earlyAt !== undefined || this.context.isBatchMode) return;
    pane.earlyAt = (Math.floor(this.context.now() / earlyEveryMs) + 1) * earlyEveryMs - 1;
    this.setTimer(PROCESSING_TIME, pane.earlyAt, {
      start: pane.window.end,
      end: pane.window.start,
    });
  }

  #disarmEarly(): void {
    const { earlyAt, window } = this.#pane;
    if (earlyAt === undefined) return;
    this.deleteTimer(PROCESSING_TIME, earlyAt, { start: window.end, end: window.start });
    this.#pane.earlyAt = undefined;
  }

  readonly #ctx: OnMergeContext = {
    getCurrentWatermark: () => this.watermark,
    getCurrentProcessingTime: () => this.context.now(),
    registerEventTimeTimer: (time) => this.setTimer(EVENT_TIME, time, this.#pane.window),
    registerProcessingTimeTimer: (time) => this.setTimer(PROCESSING_TIME, time, this.#pane.window),
    deleteEventTimeTimer: (time) => this.deleteTimer(EVENT_TIME, time, this.#pane.window),
    deleteProcessingTimeTimer: (time) => this.deleteTimer(PROCESSING_TIME, time, this.#pane.window),
    getPartitionedState: (descriptor) => this.#panes.stateIn(() => this.#pane, descriptor),
    mergePartitionedState: (descriptor) =>
      this.#panes.mergeStates(descriptor, this.#merged, this.#pane),
  };
}
