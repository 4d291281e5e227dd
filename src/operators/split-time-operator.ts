import { type Batch, lastWatermark, markBatch } from '../batch/batch.ts';
import { MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import type { FunctionFeed } from './function-feed.ts';
import { Lane } from './lane.ts';
import type { Operator, OperatorContext, OperatorReport, Saved } from './operator.ts';
import { Split } from './split.ts';
import type { TimeSettings } from './timestamps-operator.ts';

type Splits = Map<string, Saved['fields']>;

/** A source whose watermark is the lowest among its splits that are not idle. */
export class SplitTimeOperator implements Operator {
  readonly feed: FunctionFeed;
  readonly #settings: TimeSettings;
  readonly #context: OperatorContext;
  readonly #lanes = new Map<Split, Lane>();
  /** For what is collected outside any split. It counts if there is some, or if there are no splits. */
  readonly #whole = Object.assign(new Split('', 'record'), { isCaughtUp: true });
  /** By name, what a checkpoint has of splits that the source has not yet created. */
  readonly #restored: Splits = new Map();
  #isWholeUsed = false;
  #watermark = -Infinity;
  /** Only for want of records. The source may also say so itself. */
  #isIdle = false;

  constructor(settings: TimeSettings, context: OperatorContext, feed: FunctionFeed) {
    this.feed = feed;
    this.#settings = settings;
    this.#context = context;
    this.#laneOf(this.#whole);
    feed.onSplitChange = (split) => {
      if (!this.#isWholeUsed) this.#lanes.delete(this.#whole);
      if (!split.isReleased) this.#laneOf(split);
      context.defer(() => {
        this.#lanes.get(split)?.heedSplit();
        if (!split.isCaughtUp && !split.isReleased) this.#setIdle(false);
        this.#settle();
      });
    };
  }

  process(batch: Batch): void {
    if (batch.records.length > 0) {
      const { origin } = this.#context.placeOf(batch.positions[0]);
      this.#isWholeUsed ||= !(origin instanceof Split);
      this.#isIdle = false;
      this.#laneOf(origin instanceof Split ? origin : this.#whole).operator.process(batch);
    } else if (lastWatermark(batch) === Infinity) {
      this.#emit(batch, Infinity);
    }
  }

  get alarm(): number {
    if (this.#watermark === Infinity) return Number.NaN;
    let earliest = Infinity;
    for (const { operator } of this.#lanes.values())
      if (operator.alarm < earliest) earliest = operator.alarm;
    return earliest;
  }

  advanceClock(): void {
    for (const { operator } of this.#lanes.values()) operator.advanceClock();
    this.#settle();
  }

  begin(): void {
    const [watermark, isIdle] = [this.#watermark, this.#isIdle];
    for (const { operator } of this.#lanes.values()) operator.begin();
    this.#context.journal.onRollback(() => {
      [this.#watermark, this.#isIdle] = [watermark, isIdle];
    });
  }

  save(): Saved {
    const splits = new Map(this.#restored);
    for (const [{ label }, lane] of this.#lanes) splits.set(label, lane.save());
    return { fields: { watermark: this.#watermark, isWholeUsed: this.#isWholeUsed, splits } };
  }

  restore({ fields: { watermark, isWholeUsed, splits }, ofAll = [] }: Saved): void {
    if (!(splits instanceof Map)) return;
    this.#watermark = watermark as number;
    // A split may have been another subtask's, and those that do not have it keep older copies.
    for (const [name, fields] of ofAll.flatMap((one) => [...(one.splits as Splits)])) {
      const known = this.#restored.get(name);
      if (!known || Number(known.watermark) < Number(fields.watermark))
        this.#restored.set(name, fields);
    }
    this.#restored.set(this.#whole.label, splits.get(this.#whole.label) ?? {});
    this.#isWholeUsed = isWholeUsed === true;
    this.#lanes.clear();
    this.#laneOf(this.#whole);
    // Whatever was idle may have been written to since, and no other subtask may run ahead of that.
    this.#context.defer(() => this.#setIdle(false));
  }

  report(): OperatorReport {
    const [watermark, isIdle] = [this.#watermark, this.#isIdle];
    const holder = watermark < Infinity ? this.#slowest()?.split.label : undefined;
    return { watermarks: { watermark, earned: watermark, isIdle, holder } };
  }

  #laneOf(split: Split): Lane {
    const known = this.#lanes.get(split);
    if (known) return known;
    const emit = (batch: Batch, from: Lane): void =>
      this.#emit(batch, this.#slowest(from)?.watermark ?? Infinity);
    const lane = new Lane(
      split,
      this.#settings,
      this.#context,
      emit,
      this.#restored.get(split.label),
    );
    this.#restored.delete(split.label);
    this.#lanes.set(split, lane);
    return lane;
  }

  /** Of those that hold event time back. */
  #slowest(except?: Lane): Lane | undefined {
    let slowest: Lane | undefined;
    for (const lane of this.#lanes.values()) {
      const isSlower = !slowest || lane.watermark < slowest.watermark;
      if (isSlower && lane !== except && lane.holdsTimeBack) slowest = lane;
    }
    return slowest;
  }

  /** Once none holds it back, it is the highest of all, so that the order in which they let go never shows. */
  #settle(): void {
    const lanes = [...this.#lanes.values()];
    if (lanes.length === 0 || this.#watermark === Infinity) return;
    const slowest = this.#slowest();
    const watermark = slowest?.watermark ?? Math.max(...lanes.map((lane) => lane.watermark));
    if (slowest && this.#isIdle) this.#setIdle(false);
    if (watermark > this.#watermark) this.#emit(markBatch(watermark), Infinity);
    if (!slowest) this.#setIdle(true);
    for (const { split } of lanes) if (split.isOver) this.#lanes.delete(split);
  }

  #setIdle(isIdle: boolean): void {
    this.#isIdle = isIdle;
    this.#context.setIdle(isIdle);
  }

  /** Hands a batch on, with its watermarks held down to `limit`. */
  #emit(batch: Batch, limit: number): void {
    const marks = new Float64Array(batch.marks.length);
    let length = 0;
    for (let at = 0; at < marks.length; at += MARK_WIDTH) {
      const watermark = Math.min(batch.marks[at + MARK_TIME], limit);
      if (watermark <= this.#watermark) continue;
      for (let part = 0; part < MARK_WIDTH; part++) marks[length + part] = batch.marks[at + part];
      marks[length + MARK_TIME] = watermark;
      length += MARK_WIDTH;
      this.#watermark = watermark;
    }
    if (batch.records.length + length > 0)
      this.#context.emit({ ...batch, marks: marks.subarray(0, length) });
  }
}
