// A crossing takes the place of an exchange before a step whose input comes from several shards. What this
// shard's stages give it goes into the mail, even if it is for this shard. What the mail brings goes
// through an ordinary exchange, from a stand-in for each sender.

import { type Batch, lastWatermark, markBatch, pickBatch } from '../../src/batch/batch.ts';
import { pickNumbers } from '../../src/batch/column.ts';
import { Faults } from '../../src/batch/faults.ts';
import { FORWARD } from '../../src/operators/partitioners.ts';
import type { Step } from '../../src/plan/plan.ts';
import type { Junction } from '../../src/runtime/border.ts';
import { sharesOf } from '../../src/runtime/deal.ts';
import type { SavedSubtask } from '../../src/runtime/durable/snapshot.ts';
import { Exchange, type SavedExchange } from '../../src/runtime/exchange.ts';
import type { Machine } from '../../src/runtime/machine.ts';
import { Stage } from '../../src/runtime/stage.ts';
import { followsClock, IDLE, type Placing } from './layout.ts';
import type { Notice } from './letters.ts';

/** Where a crossing's mail goes. */
export interface Post {
  readonly shard: number;
  readonly placings: readonly Placing[];
  send(shard: number, step: Step, edge: number, news: Batch | Notice): void;
  /** Called at the end of each crossing's part in a round. */
  seal(step: Step): void;
  onWithheld(): void;
}

/** What goes out along one edge. */
interface Outflow {
  sent: number;
  /** The highest watermark that has been mailed, and the highest that could have been. */
  watermark: number;
  withheld: number;
  /** Whether its end has been mailed. */
  hasEnded: boolean;
}

interface SavedCrossing extends SavedExchange {
  /** By edge. A savepoint has neither. */
  readonly outflows?: readonly Outflow[];
  readonly senders?: readonly (readonly Pick<SavedSubtask, 'counts' | 'hasEnded'>[])[];
}

const NO_MARKS = new Float64Array();

export class Crossing implements Junction {
  readonly step: Step;
  readonly #machine: Machine;
  readonly #post: Post;
  /** By edge, and then by shard. */
  readonly #standIns: readonly (readonly Stage[])[];
  readonly #ended = new Set<Stage>();
  readonly #exchange: Exchange;
  #outflows: Outflow[];

  constructor(step: Step, machine: Machine, post: Post) {
    this.step = step;
    this.#machine = machine;
    this.#post = post;
    this.#outflows = step.inputs.map(() => ({
      sent: 0,
      watermark: -Infinity,
      withheld: -Infinity,
      hasEnded: false,
    }));
    this.#standIns = step.inputs.map(({ from, sideOutput }, edge) => {
      const [sender] = machine.stagesOf(from);
      sender.connect(sideOutput, {
        take: (batch) => this.#take(edge, sender, batch),
        setIdle: (isIdle) => this.#tellAll(edge, isIdle ? 'idle' : 'awake'),
      });
      const { width } = post.placings[from.rank];
      return Array.from(
        { length: width },
        (_, shard) => new Stage(from, shard, machine, () => IDLE),
      );
    });
    // Two edges from one step must not share their stand-ins.
    const inputs = step.inputs.map(({ from, side }) => ({ from: { ...from }, side }));
    const stagesOf = (one: Step): readonly Stage[] =>
      this.#standIns[inputs.findIndex(({ from }) => from === one)] ?? machine.stagesOf(step);
    this.#exchange = new Exchange({ ...step, inputs }, stagesOf, machine);
  }

  /** It must be called within a round. */
  arrive(sender: number, edge: number, news: Batch | Notice): void {
    const standIn = this.#standIns[edge][sender];
    if (news === 'ended') this.#ended.add(standIn);
    else if (typeof news === 'string') standIn.announceIdle(news === 'idle');
    else standIn.emit(news);
  }

  hasEnded(edge: number): boolean {
    return this.#standIns[edge].every((standIn) => this.#ended.has(standIn));
  }

  nextEnding(isOver: (step: Step) => boolean): (() => void) | undefined {
    const { shard, placings } = this.#post;
    const edge = this.step.inputs.findIndex(
      ({ from }, at) =>
        !this.#outflows[at].hasEnded && shard < placings[from.rank].width && isOver(from),
    );
    if (edge < 0) return undefined;
    this.#outflows[edge].hasEnded = true;
    return () => this.#tellAll(edge, 'ended');
  }

  flush(): void {
    this.#exchange.flush();
    this.#post.seal(this.step);
  }

  /** The edges whose withheld watermarks would fire something. */
  edgesDue(dueAbove: (watermark: number) => number): number[] {
    return this.#outflows.flatMap(({ watermark, withheld }, edge) =>
      withheld >= dueAbove(watermark) ? edge : [],
    );
  }

  /** It must be called within a round. */
  mailWithheld(edge: number): void {
    const outflow = this.#outflows[edge];
    if (outflow.withheld <= outflow.watermark) return;
    outflow.watermark = outflow.withheld;
    this.#tellAll(edge, markBatch(outflow.watermark));
  }

  begin(): void {
    const outflows = structuredClone(this.#outflows);
    this.#machine.journal.onRollback(() => {
      this.#outflows = outflows;
    });
    for (const part of [this.#exchange, ...this.#standIns.flat()]) part.begin();
  }

  save(): SavedCrossing {
    const senders = this.#standIns.map((standIns) =>
      standIns.map((one) => ({ counts: one.counts, hasEnded: this.#ended.has(one) })),
    );
    return { ...this.#exchange.save(), ...structuredClone({ outflows: this.#outflows, senders }) };
  }

  restore(saved: SavedCrossing | undefined, senderAt: Parameters<Junction['restore']>[1]): void {
    for (const [edge, standIns] of this.#standIns.entries()) {
      for (const standIn of standIns) {
        const { step, subtask, counts } = standIn;
        const sender =
          saved?.senders?.[edge][subtask] ??
          senderAt(step, { subtask, parallelism: standIns.length });
        Object.assign(counts, sender?.counts);
        if (sender?.hasEnded) this.#ended.add(standIn);
      }
    }
    if (saved?.outflows) this.#outflows = saved.outflows.map((outflow) => ({ ...outflow }));
    this.#exchange.restore(saved);
  }

  get #width(): number {
    return this.#post.placings[this.step.rank].width;
  }

  #take(edge: number, sender: Stage, given: Batch): void {
    // An output has no use for watermarks, and each letter costs its receiver a write.
    const batch = this.step.node.port ? { ...given, marks: NO_MARKS } : given;
    const outflow = this.#outflows[edge];
    const watermark = lastWatermark(batch);
    if (batch.records.length === 0) {
      if (watermark === undefined) return;
      if (watermark < Infinity && this.#isFromClock(sender)) {
        outflow.withheld = watermark;
        this.#post.onWithheld();
        return;
      }
    }
    this.mailWithheld(edge);
    outflow.watermark = watermark ?? outflow.watermark;
    if (this.#width === 1 || batch.records.length === 0) this.#tellAll(edge, batch);
    else this.#deal(edge, sender, batch);
  }

  /** Such a watermark rises whenever anyone looks, so mailing each would keep all shards awake for ever. */
  #isFromClock(sender: Stage): boolean {
    const { placings } = this.#post;
    const isNear = ({ rank }: Step): boolean =>
      placings[rank].level === placings[sender.step.rank].level;
    return (
      this.step.timeSources.some(({ step }) => followsClock(step) && isNear(step)) &&
      this.#machine.round.placeOf(sender, 0).position === null
    );
  }

  #deal(edge: number, sender: Stage, given: Batch): void {
    const { kernel, round } = this.#machine;
    const { shard, placings } = this.#post;
    const { maxParallelism: keyGroups, inputs } = this.step;
    const { partitioning = FORWARD } = inputs[edge];
    const outflow = this.#outflows[edge];
    const [senders, receivers, faults] = [
      placings[sender.step.rank].width,
      this.#width,
      new Faults(),
    ];
    const routing = {
      kernel,
      sender: shard,
      senders,
      receivers,
      keyGroups,
      sent: outflow.sent,
      faults,
    };
    const routes = partitioning.route(given, routing);
    outflow.sent += routes.length;
    const { batch, kept } = faults.size > 0 ? round.sift(sender, given, faults) : { batch: given };
    for (const [receiver, share] of sharesOf(
      kept ? pickNumbers(routes, kept) : routes,
      receivers,
    ).entries()) {
      if (share.length + batch.marks.length > 0)
        this.#post.send(receiver, this.step, edge, pickBatch(batch, share));
    }
  }

  #tellAll(edge: number, news: Batch | Notice): void {
    if (this.step.node.port && (news === 'idle' || news === 'awake')) return;
    for (let shard = 0; shard < this.#width; shard++) this.#post.send(shard, this.step, edge, news);
  }
}
