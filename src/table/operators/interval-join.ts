import type { Collector } from '../../base/functions.ts';
import { KeyedCoProcessFunction, type ProcessContext } from '../../functions/process-functions.ts';
import { checkTimestamp } from '../../operators/event-time.ts';
import { type ValueState, ValueStateDescriptor } from '../../state/value-states.ts';
import type { Fields } from './changes.ts';
import type { Pairing } from './pairing.ts';
import { firstWhere, insertAt, itemsBetween, removeAt, type SortedList } from './sorted-list.ts';

type Kept = [time: number, row: Fields, hasMatched: boolean];

/**
 * Keeps each row until the watermark has passed the last time that a match could have. Only then is it
 * known to have none, so even an outer join takes nothing back.
 */
export class IntervalJoin extends KeyedCoProcessFunction<unknown, Fields, Fields, Fields> {
  readonly #pairing: Pairing;
  /** By side, how far a match's time may be from a row's own. */
  readonly #reaches: readonly (readonly [fromMs: number, toMs: number])[];
  /** By side, in order of time. */
  #sides!: ValueState<SortedList<Kept>>[];

  constructor(pairing: Pairing, [lowerMs, upperMs]: readonly [number, number]) {
    super();
    this.#pairing = pairing;
    this.#reaches = [
      [lowerMs, upperMs],
      [-upperMs, -lowerMs],
    ];
  }

  override open(): void {
    this.#sides = ['left', 'right'].map((name) =>
      this.getRuntimeContext().getState(new ValueStateDescriptor<SortedList<Kept>>(name)),
    );
  }

  processElement1(record: Fields, ctx: ProcessContext, out: Collector<Fields>): void {
    this.#take(0, record, ctx, out);
  }

  processElement2(record: Fields, ctx: ProcessContext, out: Collector<Fields>): void {
    this.#take(1, record, ctx, out);
  }

  override onTimer(now: number, _ctx: unknown, out: Collector<Fields>): void {
    for (const [side, state] of this.#sides.entries()) {
      const kept = state.value() ?? [];
      const count = firstWhere(kept, ([time]) => time + this.#reaches[side][1] > now);
      for (const [, row, hasMatched] of itemsBetween(kept, 0, count)) {
        removeAt(kept, 0);
        if (!hasMatched) this.#giveUnmatched(side, row, out);
      }
      state.update(kept.length > 0 ? kept : null);
    }
  }

  #take(side: number, record: Fields, ctx: ProcessContext, out: Collector<Fields>): void {
    const pairing = this.#pairing;
    const row = pairing.rowOf(side, record);
    const time = ctx.timestamp() ?? Number.NaN;
    checkTimestamp(time);
    const [from, to] = this.#reaches[side].map((reachMs) => time + reachMs);
    const canMatch = pairing.canMatch(side, row);
    const others = (canMatch && this.#sides[1 - side].value()) || [];
    const matched = itemsBetween(
      others,
      firstWhere(others, ([its]) => its >= from),
      firstWhere(others, ([its]) => its > to),
    ).filter(([, other]) => pairing.matches(row, other));
    for (const other of matched) {
      other[2] = true;
      out.collect(pairing.joined(row, other[1]));
    }
    if (matched.length > 0) this.#sides[1 - side].update(others);

    if (canMatch && to > ctx.timerService().currentWatermark()) {
      const own = this.#sides[side].value() ?? [];
      const at = firstWhere(own, ([its]) => its > time);
      insertAt(own, at, [time, row, matched.length > 0]);
      this.#sides[side].update(own);
      ctx.timerService().registerEventTimeTimer(to);
    } else if (matched.length === 0) {
      this.#giveUnmatched(side, row, out);
    }
  }

  #giveUnmatched(side: number, row: Fields, out: Collector<Fields>): void {
    if (this.#pairing.keepsUnmatched[side]) out.collect(this.#pairing.joined(row));
  }
}
