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
import { Exchange, type SavedExchange } from '../../src/runtime/exchange.ts';
import type { Machine } from '../../src/runtime/machine.ts';
import { Stage } from '../../src/runtime/stage.ts';
import { followsClock, IDLE, type Placing } from './layout.ts';

/** Where a crossing's mail goes. */
export interface Post {
  readonly shard: number;
  readonly placings: readonly Placing[];
  /** A boolean says whether the sender is idle. */
  send(shard: number, step: Step, edge: number, news: Batch | boolean): void;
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
}

interface SavedCrossing extends SavedExchange {
  /** By edge. A savepoint has neither. */
  readonly outflows?: readonly Outflow[];
  readonly senders?: readonly (readonly Stage['counts'][])[];
}

const NO_MARKS = new Float64Array();

export class Crossing implements Junction {
  readonly step: Step;
  readonly #machine: Machine;
  readonly #post: Post;
  /** By edge, and then by shard. */
  readonly #standIns: readonly (readonly Stage[])[];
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
    }));
    this.#standIns = step.inputs.map(({ from, sideOutput }, edge) => {
      const [sender] = machine.stagesOf(from);
      sender.connect(sideOutput, {
        take: (batch) => this.#take(edge, sender, batch),
        setIdle: (isIdle) => this.#tellAll(edge, isIdle),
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
  arrive(sender: number, edge: number, news: Batch | boolean): void {
    const standIn = this.#standIns[edge][sender];
    if (typeof news === 'boolean') standIn.announceIdle(news);
    else standIn.emit(news);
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
    const senders = this.#standIns.map((standIns) => standIns.map(({ counts }) => counts));
    return { ...this.#exchange.save(), ...structuredClone({ outflows: this.#outflows, senders }) };
  }

  restore(saved: SavedCrossing | undefined): void {
    for (const [edge, standIns] of this.#standIns.entries()) {
      const [{ counts: here }] = this.#machine.stagesOf(this.step.inputs[edge].from);
      // In a savepoint, no sender is behind the step that it feeds.
      const restored = { watermark: saved?.watermark ?? -Infinity, isIdle: here.isIdle };
      for (const { counts, subtask } of standIns)
        Object.assign(counts, saved?.senders?.[edge][subtask] ?? restored);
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

  #tellAll(edge: number, news: Batch | boolean): void {
    if (this.step.node.port && typeof news === 'boolean') return;
    for (let shard = 0; shard < this.#width; shard++) this.#post.send(shard, this.step, edge, news);
  }
}
