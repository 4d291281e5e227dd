import type { Steps } from '../../src/base/turns.ts';
import type { Batch } from '../../src/batch/batch.ts';
import { DEAD_LETTERS } from '../../src/graph/nodes.ts';
import { MARK_POSITION, MARK_WIDTH } from '../../src/kernel/abi.ts';
import type { Step } from '../../src/plan/plan.ts';
import type { Attempt } from '../../src/runtime/attempt.ts';
import { type Border, MAIL, type Seat } from '../../src/runtime/border.ts';
import type { Keeper } from '../../src/runtime/durable/keeper.ts';
import type { Machine } from '../../src/runtime/machine.ts';
import type { Cause } from '../../src/runtime/round.ts';
import { type Codec, plainCodec } from '../../src/storage/codec/codec.ts';
import { unpack } from '../../src/threads/crate.ts';
import { Crossing, type Post } from './crossing.ts';
import type { Layout, Placing } from './layout.ts';
import {
  type Contents,
  crateFor,
  DEAD_LEVEL,
  type Item,
  inRounds,
  laneOf,
  type Mailing,
  type Notice,
  type Posted,
  placeIn,
  placeRunsOf,
} from './letters.ts';
import { Mailbox } from './mailbox.ts';

/** One shard's part in one level of a wave. It is an entry of the log. */
export interface Delivery {
  readonly level: number;
  readonly letters: readonly Posted[];
  /** The edges whose withheld watermarks are to be mailed. */
  readonly dueEdges: readonly (readonly [address: string, edge: number])[];
  /** Whether nothing more will ever come for this level. */
  readonly isLast: boolean;
}

interface SavedBorder {
  readonly received: ReadonlyMap<string, number>;
  readonly endedLevel: number;
}

/** All of one attempt's mail, in and out. */
export class PostOffice implements Border, Post {
  readonly shard: number;
  readonly placings: readonly Placing[];
  readonly mailbox: Mailbox;
  /** By lane, the position of the first letter that it has not had. */
  received = new Map<string, number>();
  endedLevel = -1;
  /** The watermarks at which some shard has something to fire, as far as it has been told. */
  dues: readonly number[] = [];
  /** During a trial, it takes the mail, none of which is sent. */
  onTrial: ((mailing: Mailing) => void) | undefined;
  readonly #attempt: Attempt;
  readonly #lastLevel: number;
  readonly #wantWave: () => void;
  /** By address, in order of rank. */
  readonly #crossings = new Map<string, Crossing>();
  #lastCrossing: Step | undefined;
  #lastSink: Step | undefined;
  readonly #followsClock: boolean;
  /** By rank, the watermarks that it last said it waits for. */
  #reportedDues: readonly number[] = [];
  /** What the current round has to send, by receiving shard and level. */
  #drafts = new Map<string, { shard: number; level: number; items: Item[] }>();
  #sendingStep: Step | undefined;
  #lastPosition = 0;
  /** Present while it works on what a wave has brought. */
  #tick: number | undefined;

  constructor(attempt: Attempt, layout: Layout, shard: number, wantWave: () => void) {
    this.shard = shard;
    this.placings = layout.placings;
    this.mailbox = new Mailbox(shard, wantWave);
    this.#attempt = attempt;
    this.#lastLevel = layout.levels.length - 1;
    this.#followsClock = layout.clockFollowers > 0;
    this.#wantWave = wantWave;
  }

  crossingAt(step: Step, machine: Machine): Crossing | undefined {
    const { address, isCrossing } = this.placings[step.rank];
    if (!isCrossing) return undefined;
    this.#lastCrossing = step;
    return this.#crossings.set(address, new Crossing(step, machine, this)).get(address);
  }

  get backlog(): Promise<void> | undefined {
    return this.mailbox.isFull ? this.mailbox.emptied.wait() : undefined;
  }

  hasEnded(step: Step, edge: number): boolean | undefined {
    const { address, isCrossing, level } = this.placings[step.rank];
    // The last sink keeps the job going until the dead letters are in.
    this.#lastSink ??= this.#attempt.machine.plan.steps.findLast(({ node }) => node.isSink);
    if (step === this.#lastSink && this.endedLevel < this.#lastLevel) return false;
    if (!isCrossing) return undefined;
    return this.endedLevel >= level || this.#crossings.get(address)?.hasEnded(edge);
  }

  nextEnding(isOver: (step: Step) => boolean): (() => void) | undefined {
    for (const crossing of this.#crossings.values()) {
      const work = crossing.nextEnding(isOver);
      if (work) return work;
    }
    return undefined;
  }

  seatAt({ rank }: Step): Seat | undefined {
    const { width } = this.placings[rank];
    return this.shard < width ? { subtask: this.shard, parallelism: width } : undefined;
  }

  save(): SavedBorder {
    return { received: new Map(this.received), endedLevel: this.endedLevel };
  }

  restore(saved: SavedBorder | undefined): void {
    this.received = new Map(saved?.received);
    this.endedLevel = saved?.endedLevel ?? -1;
  }

  readonly dueAbove = (watermark: number): number =>
    Math.min(...this.dues.filter((due) => due > watermark));

  get dueEdges(): Delivery['dueEdges'] {
    return [...this.#crossings].flatMap(([address, crossing]) =>
      crossing.edgesDue(this.dueAbove).map((edge) => [address, edge] as const),
    );
  }

  reportDues(): number[] {
    this.#reportedDues = this.#ownDues;
    return this.#reportedDues.filter(Number.isFinite);
  }

  onWithheld(): void {
    if (this.dueEdges.length > 0) this.#wantWave();
  }

  send(shard: number, step: Step, edge: number, news: Batch | Notice): void {
    const { address, level } = this.placings[step.rank];
    const draft = this.#drafts.get(`${shard}/${level}`) ?? { shard, level, items: [] };
    this.#drafts.set(`${shard}/${level}`, draft);
    this.#sendingStep = step.inputs[edge].from;
    if (typeof news === 'string') return void draft.items.push([address, edge, news]);
    draft.items.push([address, edge, crateFor(news, step, this.#codec)]);
    const lastOfMarks = news.marks.at(MARK_POSITION - MARK_WIDTH) ?? 0;
    this.#lastPosition = Math.max(this.#lastPosition, news.positions.at(-1) ?? 0, lastOfMarks);
  }

  /** Crossings take their turns upstream first, so after the last a round has no more to send. */
  seal(step: Step): void {
    const sendingStep = this.#sendingStep;
    if (step !== this.#lastCrossing) return;
    this.#checkDues();
    if (!sendingStep) return;
    const { machine } = this.#attempt;
    const [stage] = machine.stagesOf(sendingStep);
    const places = placeRunsOf((at) => machine.round.placeOf(stage, at), this.#lastPosition);
    const letters = Array.from(this.#drafts.values(), ({ shard, level, items }) => ({
      shard,
      level,
      bytes: plainCodec.encode({ items, places } satisfies Contents),
    }));
    const mailing = { from: this.placings[sendingStep.rank].level, tick: this.#tick, letters };
    this.#drafts = new Map();
    this.#sendingStep = undefined;
    this.#lastPosition = 0;
    if (this.onTrial) this.onTrial(mailing);
    else machine.release(() => machine.host.deliver(MAIL, [mailing]));
  }

  readdress(output: string, rows: readonly unknown[]): readonly [string, readonly unknown[]] {
    if (output !== DEAD_LETTERS || this.shard === 0) return [output, rows];
    const bytes = plainCodec.encode({
      deadLetters: this.#codec.encodeRows(rows),
    } satisfies Contents);
    const letters = [{ shard: 0, level: DEAD_LEVEL, bytes }];
    return [MAIL, [{ from: DEAD_LEVEL, tick: this.#tick, letters } satisfies Mailing]];
  }

  *receive(bytes: Uint8Array): Steps {
    const { level, letters, dueEdges, isLast } = plainCodec.decode<Delivery>(bytes);
    const { scheduler } = this.#attempt;
    for (const letter of letters) this.received.set(laneOf(letter), letter.position + 1);
    yield* this.read(letters);
    for (const [address, edge] of dueEdges) {
      this.#inRound('the clock', undefined, () => this.#crossings.get(address)?.mailWithheld(edge));
      yield scheduler.drain();
    }
    if (isLast) yield* this.#end(level);
  }

  /** Puts letters through the job. It needs the turn. */
  *read(letters: readonly Posted[]): Steps {
    const { machine, scheduler } = this.#attempt;
    try {
      for (const round of inRounds(letters)) {
        const contents = round.map(({ bytes }) => plainCodec.decode<Contents>(bytes));
        // Each says the same of the positions that it has, and one may have more of them.
        const [places = []] = contents
          .flatMap((one) => ('places' in one ? [one.places] : []))
          .sort((a, b) => b.length - a.length);
        this.#tick = round[0].tick;
        this.#inRound(
          'another shard',
          (at) => placeIn(places, at),
          () => {
            for (const [index, one] of contents.entries()) this.#open(round[index].sender, one);
          },
        );
        yield scheduler.until(() => !machine.isFull && !machine.isSuspended);
      }
      yield scheduler.settle();
    } finally {
      this.#tick = undefined;
    }
  }

  get #ownDues(): number[] {
    return this.#attempt.machine.stages.map(({ operator: { due = Number.NaN } }) =>
      Number.isNaN(due) ? Infinity : due,
    );
  }

  /** A timer of the clock's can set one of event time, which the shard that follows the clock must learn of. */
  #checkDues(): void {
    if (!this.#followsClock || this.#tick !== undefined) return;
    if (this.#ownDues.some((due, rank) => due < (this.#reportedDues[rank] ?? Infinity)))
      this.#wantWave();
  }

  get #codec(): Codec {
    return (this.#attempt.keeper as Keeper).codec;
  }

  #inRound(words: string, locate: Cause['locate'], work: () => void): void {
    const { machine, scheduler } = this.#attempt;
    machine.changes++;
    scheduler.guard(() => machine.inRound({ ticket: ++machine.lastTicket, words, locate }, work));
  }

  /** A step is missing only if it was dropped with allowNonRestoredState. */
  #open(sender: number, contents: Contents): void {
    const codec = this.#codec;
    if ('deadLetters' in contents)
      this.#attempt.machine.host.deliver(DEAD_LETTERS, codec.decode(contents.deadLetters));
    for (const [address, edge, news] of 'items' in contents ? contents.items : [])
      this.#crossings
        .get(address)
        ?.arrive(sender, edge, typeof news === 'string' ? news : unpack(news, codec));
  }

  *#end(level: number): Steps {
    const { machine, scheduler } = this.#attempt;
    this.endedLevel = level;
    for (const source of level === 0 ? machine.plan.sources : []) {
      const [stage] = machine.stagesOf(source.step);
      if (!this.seatAt(source.step)) machine.endings.endSource(stage);
      else if (!machine.endings.hasEnded(stage)) scheduler.guard(() => machine.end(source, 0));
    }
    yield scheduler.settle();
  }
}
