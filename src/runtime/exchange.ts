// An exchange stands before a step that is not chained. In each round it gathers what all upstream
// subtasks emit, merges that into the order that one subtask would have given, and deals it out.
//
// While records are dealt out, their positions are replaced by their ranks in the merged order. The
// next exchange merges by those, so even records with one source position keep their order.

import { type Batch, markBatch, pickBatch, walkBatch } from '../batch/batch.ts';
import { numberColumn, pickNumbers } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { type Held, HeldBatchBuilder, heldAt } from '../batch/held.ts';
import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import { EVERY_SUBTASK, FORWARD, REBALANCE } from '../operators/partitioners.ts';
import type { Step } from '../plan/plan.ts';
import type { Receiver, Shared, Stage } from './stage.ts';
import { Valve } from './valve.ts';

/** The receiver of each record. Absent if there is only one. */
type Routes = ArrayLike<number> | undefined;

/** From one upstream subtask, along one edge. */
interface Channel {
  readonly sender: Stage;
  readonly edge: number;
  readonly side: number;
  /** Its number among the channels of its side. */
  readonly lane: number;
  readonly arrivals: [Batch, Routes][];
  sent: number;
  isIdle: boolean;
  /** Whether it goes idle once this round's arrivals are through. */
  fallsIdle: boolean;
}

interface Event {
  readonly channel: Channel;
  readonly position: number;
  readonly rank: number;
  /** A record's timestamp, or the watermark. */
  readonly time: number;
  readonly record?: Held;
  readonly route?: number | undefined;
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
  /** This round's source positions, by rank. */
  #positions: number[] = [];

  constructor(step: Step, stagesOf: (step: Step) => readonly Stage[], shared: Shared) {
    this.step = step;
    this.#receivers = stagesOf(step);
    this.#shared = shared;
    const laneCounts: number[] = [];
    for (const [edge, { from, sideOutput, side = 0 }] of step.inputs.entries()) {
      for (const sender of stagesOf(from)) {
        const lane = laneCounts[side] ?? 0;
        laneCounts[side] = lane + 1;
        const channel = {
          sender,
          edge,
          side,
          lane,
          arrivals: [],
          sent: 0,
          isIdle: false,
          fallsIdle: false,
        };
        this.#channels.push(channel);
        sender.connect(sideOutput, this.#receiverFor(channel));
      }
    }
    this.#valves = laneCounts.map((count) => new Valve(count, false));
    this.#joint = laneCounts.length > 1 ? new Valve(2, true) : this.#valves[0];
    for (const stage of this.#receivers)
      stage.sourcePosition = (rank) => this.#positions[rank] ?? rank;
  }

  /** Hands on the round's arrivals, up to the source position `limit`. */
  flush(limit: number): void {
    const busy = this.#channels.filter(({ arrivals }) => arrivals.length > 0);
    if (busy.length === 1 && limit === Infinity) {
      for (const [batch, routes] of busy[0].arrivals.splice(0)) this.#pass(busy[0], batch, routes);
    } else if (busy.length > 0) {
      this.#merge(busy.map(eventsOf), limit);
    }
    const fallen = this.#channels.filter(({ fallsIdle }) => fallsIdle);
    if (busy.length + fallen.length === 0) return;
    for (const channel of fallen) {
      channel.fallsIdle = false;
      channel.isIdle = true;
      this.#update(channel);
    }
    if (this.#hasRisen()) this.#deal(markBatch(this.#watermark), []);
    // The end of the last channel that was awake leaves the rest idle, too.
    this.#tellIdleness();
  }

  endRound(): void {
    if (this.#positions.length > 0) this.#positions = [];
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

  #receiverFor(channel: Channel): Receiver {
    return {
      take: (batch) => channel.arrivals.push(this.#route(channel, batch)),
      setIdle: (isIdle) => {
        channel.fallsIdle = isIdle;
        if (isIdle) return;
        channel.isIdle = false;
        this.#update(channel);
        this.#tellIdleness();
      },
    };
  }

  #route(channel: Channel, batch: Batch): [Batch, Routes] {
    const { sender, edge, sent } = channel;
    const { parallelism: receivers, maxParallelism: keyGroups, inputs } = this.step;
    if (receivers === 1) return [batch, undefined];
    if (batch.records.length === 0) return [batch, []];
    const senders = sender.step.parallelism;
    const { partitioning = senders === receivers ? FORWARD : REBALANCE } = inputs[edge];
    const { kernel, round } = this.#shared;
    const faults = new Faults();
    const routing = { kernel, sender: sender.subtask, senders, receivers, keyGroups, sent, faults };
    const routes = partitioning.route(batch, routing);
    channel.sent += routes.length;
    if (faults.size === 0) return [batch, routes];
    const sifted = round.sift(sender, batch, faults);
    return [sifted.batch, pickNumbers(routes, sifted.kept)];
  }

  /** With one channel at work there is nothing to merge, and a batch keeps its columns. */
  #pass(channel: Channel, batch: Batch, routes: Routes): void {
    const { sourcePosition } = channel.sender;
    const marks: number[] = [];
    for (let at = 0; at < batch.marks.length; at += MARK_WIDTH) {
      this.#update(channel, batch.marks[at + MARK_TIME]);
      if (!this.#hasRisen()) continue;
      const position = sourcePosition(batch.marks[at + MARK_POSITION]);
      marks.push(batch.marks[at + MARK_INDEX], this.#watermark, position);
    }
    const passed = {
      ...batch,
      positions: batch.positions.map(sourcePosition),
      marks: new Float64Array(marks),
    };
    if (this.#valves.length > 1) {
      passed.sides = new Uint8Array(batch.records.length).fill(channel.side);
      passed.keys ??= numberColumn(passed.sides);
    }
    this.#deal(passed, routes);
  }

  #merge(queues: readonly Event[][], limit: number): void {
    const builder = new HeldBatchBuilder();
    const routes: number[] = [];
    const heads = queues.map(() => 0);
    for (;;) {
      let next = -1;
      for (let queue = 0; queue < queues.length; queue++) {
        const event = queues[queue][heads[queue]];
        if (event && (next < 0 || precedes(event, queues[next][heads[next]]))) next = queue;
      }
      const event = queues[next]?.[heads[next]++];
      if (!event || event.position > limit) break;
      if (event.record) {
        builder.addHeld(event.record, event.position);
        routes.push(event.route ?? 0);
      } else {
        this.#update(event.channel, event.time);
        if (this.#hasRisen()) builder.mark(this.#watermark, event.position);
      }
      if (builder.length === this.#shared.host.batchSize)
        this.#deal(builder.take(), routes.splice(0));
    }
    if (!builder.isEmpty) this.#deal(builder.take(), routes);
  }

  #deal(batch: Batch, routes: Routes): void {
    if (this.#receivers.length === 1 || !routes) {
      this.#receivers[0].take(batch);
      return;
    }
    const ranked = { ...batch, positions: batch.positions.slice(), marks: batch.marks.slice() };
    const shares = this.#receivers.map((): number[] => []);
    walkBatch(
      batch,
      (index) => {
        ranked.positions[index] = this.#positions.push(batch.positions[index]) - 1;
        if (routes[index] !== EVERY_SUBTASK) shares[routes[index]].push(index);
        else for (const share of shares) share.push(index);
      },
      (_, position, mark) => {
        ranked.marks[mark + MARK_POSITION] = this.#positions.push(position) - 1;
      },
    );
    for (const [subtask, share] of shares.entries()) {
      if (share.length + batch.marks.length === 0) continue;
      this.#receivers[subtask].take(pickBatch(ranked, new Int32Array(share)));
    }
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

function eventsOf(channel: Channel): Event[] {
  const { sourcePosition } = channel.sender;
  const events: Event[] = [];
  for (const [batch, routes] of channel.arrivals.splice(0)) {
    walkBatch(
      batch,
      (index) => {
        const record = { ...heldAt(batch, index), side: channel.side };
        const rank = batch.positions[index];
        const { timestamp: time } = record;
        events.push({
          channel,
          position: sourcePosition(rank),
          rank,
          time,
          record,
          route: routes?.[index],
        });
      },
      (time, rank) => events.push({ channel, position: sourcePosition(rank), rank, time }),
    );
  }
  return events;
}

/** Of results that one watermark fires in different subtasks, the earliest goes first. */
function precedes(a: Event, b: Event): boolean {
  const order =
    a.position - b.position ||
    a.channel.edge - b.channel.edge ||
    a.rank - b.rank ||
    a.time - b.time;
  return order < 0;
}
