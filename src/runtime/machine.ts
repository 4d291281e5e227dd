// The machine runs a plan. It is synchronous and deterministic, and does no I/O: a host pushes
// parcels in and moves the clock, and every row they cause has been delivered when that returns. Only
// under a memory budget or with threads may it be suspended instead, until it is advanced with the
// keys or the answers that it needs.

import { counted } from '../base/errors.ts';
import type { Steps } from '../base/turns.ts';
import { markBatch, sourceBatch } from '../batch/batch.ts';
import type { Origin, Parcel } from '../formats/parcel.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import { Kernel } from '../kernel/kernel.ts';
import type { Operator, Place } from '../operators/operator.ts';
import type { Plan, Source, Step } from '../plan/plan.ts';
import { Journal } from '../state/journal.ts';
import type { Junction } from './border.ts';
import { contextFor } from './context.ts';
import type { Crew } from './crew.ts';
import { Endings } from './endings.ts';
import type { Host } from './host.ts';
import type { Instances } from './instances.ts';
import { warnOfLateRecords } from './late-warning.ts';
import type { ErrorPolicy } from './options.ts';
import { general } from './parts.ts';
import { Queries } from './queries.ts';
import { deadLetterOf, RecordError } from './record-error.ts';
import { type Cause, Round } from './round.ts';
import { Rounds } from './rounds.ts';
import { type Shared, Stage } from './stage.ts';

/** While rounds overlap the clock stands still, so after this long they are left to finish. */
const MOST_LAG_MS = 20;

export class Machine implements Shared {
  readonly plan: Plan;
  readonly host: Host;
  readonly kernel: Kernel;
  readonly journal = new Journal();
  /** Absent from a job that is all core. */
  readonly instances: Instances | undefined;
  readonly queries = new Queries();
  /** Every subtask of every step, upstream first. */
  readonly stages: readonly Stage[];
  readonly exchanges: Junction[] = [];
  readonly endings: Endings;
  readonly rounds: Rounds;
  /** Present if some of the stages are in other threads. */
  readonly crew: Crew | undefined;
  round = new Round(false, { ticket: 0, words: '' });
  onError: ErrorPolicy;
  now: number;
  /** How much of the time so far it has been too full to take input. */
  deafMs = 0;
  /** The sources whose records are always at hand. */
  readonly promptSources = new Set<Step>();
  /** While it settles, timers wait, and only the operators that are busy see the clock move. */
  isSettling = false;
  /**
   * Each parcel and each move of the clock draws the next ticket, and what it leaves waiting in async
   * steps and sinks keeps it. Deferred work goes by the oldest ticket that is still waiting.
   */
  lastTicket = 0;
  /** Counts the causes that may have changed its state. */
  changes = 0;
  /** While it goes through input a second time, it prints nothing, and no record can stop it. */
  isReplaying = false;
  /** Told of each move of the clock that timers see. */
  onClock: (() => void) | undefined;

  readonly #stagesByRank: Stage[][] = [];
  readonly #deferred: [work: () => void, places: readonly Place[]][] = [];
  readonly #warnedTopics = new Set<string>();
  #wasFull = false;
  #isLagging = false;
  #lookedAt = 0;
  /** What `deafMs` gains when the clock next moves. */
  #newDeafMs = 0;
  #firstDeadLetter: RecordError | undefined;
  /** Within a transaction, the effects that wait for its commit. */
  #withheld: (() => void)[] | undefined;

  constructor(plan: Plan, host: Host, now: number, instances?: Instances) {
    this.plan = plan;
    this.host = host;
    this.now = now;
    this.onError = host.onError;
    this.kernel = new Kernel(host.seed);
    this.instances = instances;
    this.rounds = new Rounds(host.wake, (round) => {
      this.round = round;
    });
    this.crew = host.hire?.(this);
    if (instances) instances.elsewhere = this.crew;
    for (const step of plan.steps) this.#build(step);
    this.stages = this.#stagesByRank.flat();
    this.endings = new Endings(plan.steps, this.stagesOf, host.border);
  }

  readonly stagesOf = (step: Step): readonly Stage[] => this.#stagesByRank[step.rank];

  get isSuspended(): boolean {
    return this.rounds.first !== undefined;
  }

  /** Whether a parcel may be pushed now. */
  get hasRoom(): boolean {
    return !this.isSuspended || (this.rounds.haveRoom && !this.#isLagging);
  }

  get stopsAtFault(): boolean {
    return this.onError === 'fail' && !this.isReplaying;
  }

  /** The earliest time at which the clock must be advanced, or `Infinity`. */
  get alarm(): number {
    if (this.isSuspended) return Infinity;
    let earliest = Infinity;
    for (const { operator } of this.stages) {
      const { alarm = Infinity } = operator;
      if (alarm < earliest && this.#seesClock(operator)) earliest = alarm;
    }
    return earliest;
  }

  /** The ticket of the oldest record that waits on the outside world, or `Infinity`. */
  get busySince(): number {
    return this.stages.reduce(
      (oldest, { operator }) => Math.min(oldest, operator.busySince ?? Infinity),
      this.rounds.first?.ticket ?? Infinity,
    );
  }

  get isFull(): boolean {
    return !this.hasRoom || this.stages.some(({ operator }) => operator.isFull);
  }

  /** Whether all input has ended, and all that it caused is done. */
  get isDone(): boolean {
    return !this.isSuspended && this.endings.areAllOver;
  }

  /** Throws a `RecordError` at a faulty record under `'fail'`, once all before it is processed. */
  push(source: Source, subtask: number, parcel: Parcel): void {
    const stage = this.stagesOf(source.step)[subtask];
    const origin: Origin = parcel.origin ?? { label: source.label, unit: 'record' };
    const locate = (index: number): Place => ({
      input: source.name,
      origin,
      position: parcel.positionOf(index),
    });
    const round = new Round(this.stopsAtFault, {
      ticket: ++this.lastTicket,
      words: source.label,
      locate,
    });
    round.mayOverlap = this.crew !== undefined && this.rounds.gated.length === 0;
    this.changes++;
    this.#run(round, () => {
      let batch = parcel.batch ?? sourceBatch(parcel.records);
      if (parcel.faults.size > 0) ({ batch } = this.round.sift(stage, batch, parcel.faults));
      stage.counts.recordsIn += parcel.records.length;
      if (batch.records.length + batch.marks.length > 0) stage.announceIdle(false);
      stage.operator.process(batch);
      if (parcel.isIdle) stage.announceIdle(true);
    });
  }

  /** The highest watermark fires all that is open. `advance` then ends the steps downstream. */
  end(source: Source, subtask: number): void {
    const stage = this.stagesOf(source.step)[subtask];
    this.changes++;
    this.inRound({ ticket: this.lastTicket, words: `the end of ${source.label}` }, () => {
      stage.announceIdle(false);
      if (stage.counts.watermark < Infinity) stage.take(markBatch(Infinity));
    });
    this.endings.endSource(stage);
  }

  /** Does all that has been deferred and, unless it is held, moves the clock, which never goes back. */
  advance(now: number, isHeld: boolean): void {
    if (this.#wasFull) this.#newDeafMs += Math.max(0, now - this.#lookedAt);
    this.#lookedAt = now;
    this.rounds.resume();
    if (!isHeld && !this.isSuspended && (now > this.now || this.alarm <= this.now)) {
      this.deafMs += this.#newDeafMs;
      this.#newDeafMs = 0;
      this.moveClock(Math.max(now, this.now));
    }
    while (!this.isSuspended && this.#doNextWork());
    this.#isLagging = !isHeld && now - this.now > MOST_LAG_MS;
    this.#wasFull = this.isFull;
  }

  /** Passes over time in which it was not listening. What has come due waits for the next advance. */
  skipTo(now: number): void {
    this.deafMs += Math.max(0, now - this.now);
    this.now = Math.max(now, this.now);
    this.#newDeafMs = 0;
  }

  moveClock(now: number): void {
    this.now = now;
    const cause = { ticket: ++this.lastTicket, words: 'a processing-time timer' };
    if (this.alarm <= now) this.changes++;
    if (!this.isSettling) this.onClock?.();
    for (const stages of this.#stagesByRank) {
      if (!stages[0].operator.advanceClock) continue;
      this.inRound(cause, () => {
        for (const { operator } of stages) if (this.#seesClock(operator)) operator.advanceClock?.();
      });
    }
  }

  inRound(cause: Cause, work: () => void): void {
    this.#run(new Round(this.stopsAtFault, cause), work);
  }

  defer(work: () => void, places: readonly Place[] = []): void {
    this.#deferred.push([work, places]);
    this.host.wake();
  }

  /** Runs until `commit` or `rollback` as one unit, with its rows held back until then. */
  begin(): void {
    this.#withheld = [];
    this.journal.begin();
    for (const part of [...this.stages, ...this.exchanges]) part.begin();
    this.crew?.begin();
  }

  commit(): void {
    const withheld = this.#withheld ?? [];
    this.#withheld = undefined;
    this.journal.commit();
    for (const { operator } of this.stages) operator.commit?.();
    this.crew?.commit();
    for (const effect of withheld) effect();
  }

  rollback(): void {
    this.#withheld = undefined;
    this.rounds.abandon();
    for (const { operator } of this.stages) operator.rollback?.();
    this.journal.rollback();
    const { crew, lastTicket: ticket } = this;
    if (crew) this.inRound({ ticket, words: 'a rollback' }, () => crew.rollback());
  }

  release(effect: () => void): void {
    if (this.#withheld) this.#withheld.push(effect);
    else effect();
  }

  /** Warns of what has built up. A host calls this at a pause in the input. */
  review(): void {
    let dead = 0;
    for (const { operator, counts } of this.stages) {
      operator.review?.();
      dead += counts.dead;
    }
    for (const stages of this.#stagesByRank) warnOfLateRecords(stages, this);
    if (!this.#firstDeadLetter) return;
    const first = this.#firstDeadLetter.message;
    this.warn(
      'dead',
      `${counted(dead, 'record')} went to the output ${DEAD_LETTERS}. The first: ${first}`,
    );
  }

  /** Warns, unless the job has already warned on `topic`. */
  warn(topic: string, message: string): void {
    if (this.#warnedTopics.has(topic)) return;
    this.#warnedTopics.add(topic);
    this.host.warn(message);
  }

  #seesClock(operator: Operator): boolean {
    return !this.isSettling || operator.busySince !== undefined;
  }

  /** Says whether there was any. Deferred work comes first: a step is not over while it has some. */
  #doNextWork(): boolean {
    const [work, places] = this.#deferred.shift() ?? [this.endings.next(), []];
    if (!work) return false;
    const ticket = Math.min(this.busySince, this.lastTicket);
    this.inRound({ ticket, words: 'the end of the input', locate: (at) => places[at] }, work);
    return true;
  }

  #build(step: Step): void {
    const stages = Array.from({ length: step.parallelism }, (_, subtask) => {
      const node = this.plan.slots[subtask].nodes[step.rank];
      return new Stage(
        step,
        subtask,
        this,
        (stage) => this.crew?.standInFor(stage) ?? node.create(contextFor(stage, this)),
      );
    });
    this.#stagesByRank.push(stages);
    if (step.isChained) {
      const [{ from, sideOutput }] = step.inputs;
      for (const sender of this.stagesOf(from)) {
        sender.connect(sideOutput, stages[sender.subtask]);
        stages[sender.subtask].sourcePosition = sender.sourcePosition;
      }
    } else if (step.inputs.length > 0) {
      this.exchanges.push(
        this.host.border?.crossingAt(step, this) ??
          new general.code.Exchange(step, this.stagesOf, this),
      );
    }
  }

  #run(round: Round, work: () => void): void {
    this.rounds.run(round, this.#play(round, work));
  }

  /** What came before a failure is still handed on and printed, as it would be in smaller batches. */
  *#play(round: Round, work: () => void): Steps {
    const mayWait = this.crew !== undefined || this.rounds.gated.length > 0;
    try {
      try {
        work();
        if (mayWait) yield* this.#complete(round);
      } catch (error) {
        round.mayOverlap = false;
        yield undefined;
        throw error;
      } finally {
        for (const exchange of this.exchanges) {
          exchange.flush();
          if (mayWait) yield* this.#complete(round);
        }
      }
    } finally {
      const { lines } = round;
      if (lines.length > 0 && !this.isReplaying) this.release(() => this.host.print(lines));
    }
    if (round.rejections.length > 0) this.#applyOnError(round);
  }

  /** Ends one leg of a round, and as the next finishes what that has left to gates and threads. */
  *#complete({ errands }: Round): Steps {
    yield undefined;
    yield* this.rounds.openGates();
    for (let errand = errands.shift(); errand; errand = errands.shift()) yield* errand;
    yield undefined;
  }

  #applyOnError(round: Round): void {
    const { rejections } = round;
    const places = rejections.map(({ stage, position }) => round.placeOf(stage, position));
    const error = new RecordError(rejections[0], places[0]);
    if (this.stopsAtFault) throw error;

    for (const { stage } of rejections) stage.counts.dead++;
    const labels = this.plan.sources.map(({ label }) => label);
    const letters = rejections.map((rejection, index) =>
      deadLetterOf(rejection, places[index], labels),
    );
    this.release(() => {
      this.#firstDeadLetter ??= error;
      this.host.deliver(DEAD_LETTERS, letters);
    });
  }
}
