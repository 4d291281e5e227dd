import type { Batch } from '../batch/batch.ts';
import { Kernel } from '../kernel/kernel.ts';
import type { Plan, Step } from '../plan/plan.ts';
import { contextFor, type Workshop } from '../runtime/context.ts';
import { codecFor } from '../runtime/durable/values.ts';
import type { Host } from '../runtime/host.ts';
import { Instances } from '../runtime/instances.ts';
import { Queries } from '../runtime/queries.ts';
import { type Rejection, Round } from '../runtime/round.ts';
import { Stage } from '../runtime/stage.ts';
import { Journal } from '../state/journal.ts';
import type { Codec } from '../storage/codec/codec.ts';
import { packCounts, packWhole } from './crate.ts';
import { Cargo } from './link.ts';
import { packError } from './packed-error.ts';
import type { Briefing, Moment, News } from './protocol.ts';

/** The stages that one of the other threads runs. All that they do is news for the first thread. */
export class Slot implements Workshop {
  readonly plan: Plan;
  readonly host: Host;
  readonly kernel: Kernel;
  readonly codec: Codec;
  readonly journal = new Journal();
  readonly instances = new Instances();
  readonly queries = new Queries();
  /** By seat. */
  readonly stages: Stage[] = [];
  readonly deferred: (() => void)[] = [];
  readonly promptSources = new Set<Step>();
  readonly deafMs = 0;
  now: number;
  stopsAtFault = false;
  round = newRound(false);
  /** What goes with the next answer. */
  cargo = new Cargo();
  #news = noNews();
  readonly #told = new WeakSet<Rejection>();
  readonly #warnedTopics = new Set<string>();

  constructor(plan: Plan, { host, now, seats }: Briefing) {
    this.plan = plan;
    this.host = { ...host, deliver: elsewhere, print: elsewhere, warn: elsewhere, wake: elsewhere };
    this.kernel = new Kernel(host.seed);
    this.codec = codecFor(plan);
    this.now = now;
    for (const [rank, subtask] of seats) {
      const node = plan.slots[subtask].nodes[rank];
      const create = (stage: Stage): Stage['operator'] => node.create(contextFor(stage, this));
      this.stages.push(new Stage(plan.steps[rank], subtask, this, create));
    }
    this.stages.forEach(this.#connect, this);
  }

  /** A stage that has stopped at a fault stays so, though the first thread may have sent it more. */
  enter({ now, stopsAtFault }: Moment): void {
    this.now = now;
    this.stopsAtFault = stopsAtFault;
    if (this.round.limit === Infinity) this.round = newRound(stopsAtFault);
  }

  rollback(): void {
    this.round = newRound(this.stopsAtFault);
    for (const { operator } of this.stages) operator.rollback?.();
    this.journal.rollback();
  }

  warn(topic: string, message: string): void {
    if (!this.#warnedTopics.has(topic)) this.#news.warnings.push([topic, message]);
    this.#warnedTopics.add(topic);
  }

  defer(work: () => void): void {
    this.deferred.push(work);
    this.#news.deferred++;
  }

  readonly release = elsewhere;

  /** Puts the gauges of one subtask's stages, or of all, in the news. */
  gauge(subtask?: number, withReports = false): void {
    for (const [seat, stage] of this.stages.entries()) {
      if (subtask !== undefined && stage.subtask !== subtask) continue;
      const { alarm = Number.NaN, due = Number.NaN, late } = stage.operator;
      const report = withReports ? stage.operator.report?.() : undefined;
      const lateness = late && ([late.count, late.shortfallMs] as const);
      this.#news.gauges.set(seat, { alarm, due, late: lateness, report });
    }
  }

  takeNews(): [News, Cargo] {
    const taken: [News, Cargo] = [this.#news, this.cargo];
    for (const rejection of this.round.rejections) {
      if (this.#told.has(rejection)) continue;
      const { stage, rank, record, fault } = rejection;
      this.#told.add(rejection);
      this.#news.rejections.push({
        seat: this.stages.indexOf(stage),
        rank,
        record: this.codec.encodeRows([record]),
        reason: fault.reason,
        cause: fault.cause === undefined ? undefined : packError(fault.cause),
      });
    }
    [this.#news, this.cargo] = [noNews(), new Cargo()];
    return taken;
  }

  /** Chains a stage to those here that follow it, and reports each of its outputs. */
  #connect(stage: Stage, seat: number): void {
    const { step, subtask } = stage;
    const readers = step.next.flatMap((next) => {
      const isHere = (other: Stage): boolean => other.step === next && other.subtask === subtask;
      const chained = next.isChained ? this.stages.find(isHere) : undefined;
      const edges = next.inputs.filter(({ from }) => from === step);
      return edges.map(({ sideOutput }) => ({ sideOutput, chained }));
    });
    for (const output of new Set([undefined, ...readers.map(({ sideOutput }) => sideOutput)])) {
      const own = readers.filter(({ sideOutput }) => sideOutput === output);
      const isWanted = own.some(({ chained }) => !chained);
      const take = (batch: Batch): void => {
        const crate = isWanted ? packWhole(batch, step, this.cargo, this.codec) : packCounts(batch);
        this.#news.emits.push([seat, output, crate]);
      };
      stage.connect(output, { take, setIdle: elsewhere });
      for (const { chained } of own) if (chained) stage.connect(output, chained);
    }
  }
}

function newRound(stopsAtFault: boolean): Round {
  return new Round(stopsAtFault, { ticket: 0, words: '' });
}

function noNews(): News {
  return { emits: [], rejections: [], deferred: 0, warnings: [], gauges: new Map() };
}

function elsewhere(): never {
  throw new Error('Only steps that stay in the first thread do this.');
}
