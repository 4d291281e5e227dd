// An exchange stands before a step that is not chained. In each round it gathers what all upstream
// subtasks emit, merges that into the order that one subtask would have given, and deals it out.
//
// While records are dealt out, their positions are replaced by their ranks in the merged order. The
// next exchange merges by those, so even records with one source position keep their order.

import { type Batch, markBatch } from '../batch/batch.ts';
import { numberColumn, pickNumbers } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { HeldBatchBuilder, heldAt } from '../batch/held.ts';
import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import { FORWARD, REBALANCE } from '../operators/partitioners.ts';
import type { Step } from '../plan/plan.ts';
import { type Arrival, type Channel, Delivery, firstOf } from './channel.ts';
import { deal } from './deal.ts';
import type { Round } from './round.ts';
import { type Receiver, type Shared, type Stage, unranked } from './stage.ts';
import { Valve } from './valve.ts';

/** What one round has brought. Rounds may overlap, so each has its own. */
interface Traffic {
  readonly deliveries: Delivery[];
  /** Source positions, by rank. */
  readonly positions: number[];
}

/** The watermark that it has handed on, each input's, and how many records each channel has dealt. */
export interface SavedExchange {
  readonly watermark: number;
  readonly sides: readonly number[];
  readonly sent: readonly number[];
}

export class Exchange {
  readonly step: Step;
  readonly #receivers: readonly Stage[];
  readonly #shared: Shared;
  readonly #channels: Channel[] = [];
  /** One for each input, and the one whose watermark the step sees. */
  readonly #valves: readonly Valve[];
  readonly #joint: Valve;
  /** The highest that has been handed on. */
  #watermark = -Infinity;
  readonly #traffic = new WeakMap<Round, Traffic>();

  constructor(step: Step, stagesOf: (step: Step) => readonly Stage[], shared: Shared) {
    this.step = step;
    this.#receivers = stagesOf(step);
    this.#shared = shared;
    const laneCounts: number[] = [];
    for (const [edge, { from, sideOutput, side = 0 }] of step.inputs.entries()) {
      for (const sender of stagesOf(from)) {
        const lane = laneCounts[side] ?? 0;
        laneCounts[side] = lane + 1;
        const channel = { sender, edge, side, lane, sent: 0, isIdle: false };
        sender.connect(sideOutput, this.#receiverFor(channel, this.#channels.push(channel) - 1));
      }
    }
    this.#valves = laneCounts.map((count) => new Valve(count, false));
    this.#joint = laneCounts.length > 1 ? new Valve(2, true) : this.#valves[0];
    if (step.parallelism === 1) return;
    const sourcePosition = (rank: number): number => this.#current.positions[rank] ?? rank;
    for (const stage of this.#receivers) stage.sourcePosition = sourcePosition;
  }

  /** Hands on the round's arrivals, up to its limit. */
  flush(): void {
    const { round } = this.#shared;
    const deliveries = this.#traffic.get(round)?.deliveries.splice(0).filter(Boolean);
    if (!deliveries?.length) return;
    for (const { channel, wakes } of deliveries) if (wakes) this.#setIdle(channel, false);
    if (deliveries.some(({ wakes }) => wakes)) this.#tellIdleness();

    const { limit } = round;
    const busy = deliveries.filter(({ arrivals }) => arrivals.length > 0);
    if (busy.length === 1 && limit === Infinity) {
      for (const arrival of busy[0].arrivals) this.#pass(busy[0].channel, arrival);
    } else if (busy.length > 0) {
      this.#merge(busy, limit);
    }
    const fallen = deliveries.filter(({ fallsIdle }) => fallsIdle);
    if (busy.length + fallen.length === 0) return;
    for (const { channel } of fallen) this.#setIdle(channel, true);
    if (this.#hasRisen()) this.#deal({ batch: markBatch(this.#watermark), routes: [] });
    // The end of the last channel that was awake leaves the rest idle, too.
    this.#tellIdleness();
  }

  begin(): void {
    const { journal } = this.#shared;
    const watermark = this.#watermark;
    journal.onRollback(() => {
      this.#watermark = watermark;
    });
    for (const valve of [this.#joint, ...this.#valves]) journal.onRollback(valve.save());
    for (const channel of this.#channels) {
      const before = { ...channel };
      journal.onRollback(() => Object.assign(channel, before));
    }
  }

  save(): SavedExchange {
    return {
      watermark: this.#watermark,
      sides: this.#valves.map(({ watermark }) => watermark),
      sent: this.#channels.map(({ sent }) => sent),
    };
  }

  /** What each channel last said is known from its sender, which must have been restored. */
  restore(saved: SavedExchange | undefined): void {
    for (const [index, channel] of this.#channels.entries()) {
      const { watermark, isIdle } = channel.sender.counts;
      channel.isIdle = isIdle;
      if (saved?.sent.length === this.#channels.length) channel.sent = saved.sent[index];
      this.#valves[channel.side].restore(channel.lane, isIdle, watermark);
    }
    if (!saved) return;
    this.#joint.watermark = this.#watermark = saved.watermark;
    for (const [side, valve] of this.#valves.entries()) {
      if (valve === this.#joint) continue;
      valve.watermark = saved.sides[side] ?? -Infinity;
      this.#joint.restore(side, valve.isIdle, valve.watermark);
    }
  }

  get #current(): Traffic {
    const { round } = this.#shared;
    let traffic = this.#traffic.get(round);
    if (!traffic) {
      traffic = { deliveries: [], positions: [] };
      this.#traffic.set(round, traffic);
    }
    return traffic;
  }

  #receiverFor(channel: Channel, number: number): Receiver {
    const delivery = (): Delivery => (this.#current.deliveries[number] ??= new Delivery(channel));
    return {
      take: (batch) => delivery().arrivals.push(this.#route(channel, batch)),
      setIdle: (isIdle) => {
        delivery().fallsIdle = isIdle;
        delivery().wakes ||= !isIdle;
      },
    };
  }

  #route(channel: Channel, batch: Batch): Arrival {
    const { sender, edge, sent } = channel;
    const { parallelism: receivers, maxParallelism: keyGroups, inputs } = this.step;
    if (receivers === 1 || batch.records.length === 0) return { batch, routes: [] };
    const senders = sender.step.parallelism;
    const { partitioning = senders === receivers ? FORWARD : REBALANCE } = inputs[edge];
    const { kernel, round } = this.#shared;
    const faults = new Faults();
    const routing = { kernel, sender: sender.subtask, senders, receivers, keyGroups, sent, faults };
    const routes = partitioning.route(batch, routing);
    channel.sent += routes.length;
    if (faults.size === 0) return { batch, routes };
    const sifted = round.sift(sender, batch, faults);
    return { batch: sifted.batch, routes: pickNumbers(routes, sifted.kept) };
  }

  /** With one channel at work there is nothing to merge, and a batch keeps its columns. */
  #pass(channel: Channel, { batch, routes }: Arrival): void {
    const { sourcePosition } = channel.sender;
    const marks: number[] = [];
    for (let at = 0; at < batch.marks.length; at += MARK_WIDTH) {
      this.#update(channel, batch.marks[at + MARK_TIME]);
      if (!this.#hasRisen()) continue;
      const position = sourcePosition(batch.marks[at + MARK_POSITION]);
      marks.push(batch.marks[at + MARK_INDEX], this.#watermark, position);
    }
    const passed = { ...batch, marks: new Float64Array(marks) };
    if (sourcePosition !== unranked) passed.positions = batch.positions.map(sourcePosition);
    if (this.#valves.length > 1) {
      passed.sides = new Uint8Array(batch.records.length).fill(channel.side);
      passed.keys ??= numberColumn(passed.sides);
    }
    this.#deal({ batch: passed, routes });
  }

  #merge(deliveries: readonly Delivery[], limit: number): void {
    const builder = new HeldBatchBuilder();
    const routes: number[] = [];
    const { batchSize } = this.#shared.host;
    for (const delivery of deliveries) delivery.moveOn();
    for (
      let next = firstOf(deliveries);
      next && next.position <= limit;
      next = firstOf(deliveries)
    ) {
      const { channel, arrival, index, position } = next;
      if (next.isAtMark) {
        this.#update(channel, next.time);
        if (this.#hasRisen()) builder.mark(this.#watermark, position);
      } else {
        builder.addHeld(heldAt(arrival.batch, index, channel.side), position);
        if (this.#receivers.length > 1) routes.push(arrival.routes[index]);
      }
      next.moveOn();
      if (builder.length === batchSize)
        this.#deal({ batch: builder.take(), routes: routes.splice(0) });
    }
    if (!builder.isEmpty) this.#deal({ batch: builder.take(), routes });
  }

  #deal(arrival: Arrival): void {
    if (this.#receivers.length === 1) this.#receivers[0].take(arrival.batch);
    else deal(arrival, this.#receivers, this.#current.positions);
  }

  #setIdle(channel: Channel, isIdle: boolean): void {
    channel.isIdle = isIdle;
    this.#update(channel);
  }

  #update({ side, lane, isIdle }: Channel, watermark?: number): void {
    const valve = this.#valves[side];
    valve.update(lane, isIdle, watermark);
    if (valve !== this.#joint) this.#joint.update(side, valve.isIdle, valve.watermark);
  }

  /** Takes up the valves' watermark, and says whether that is news. */
  #hasRisen(): boolean {
    const before = this.#watermark;
    this.#watermark = this.#joint.watermark;
    return this.#watermark > before;
  }

  #tellIdleness(): void {
    for (const stage of this.#receivers) stage.setIdle(this.#joint.isIdle);
  }
}
