import { Signal } from '../../src/base/signal.ts';
import { runSteps, type Steps, Turns } from '../../src/base/turns.ts';
import type { Attempt } from '../../src/runtime/attempt.ts';
import type { Clock } from '../../src/runtime/clock.ts';
import type { Keeper } from '../../src/runtime/durable/keeper.ts';
import { answerQuery } from '../../src/runtime/query.ts';
import type { Supervisor } from '../../src/runtime/supervisor.ts';
import { plainCodec } from '../../src/storage/codec/codec.ts';
import { HttpError } from '../http/http-error.ts';
import type { Layout } from './layout.ts';
import { DEAD_LEVEL, type Posted } from './letters.ts';
import type { Pull } from './mailbox.ts';
import type { ShardReport } from './merge-status.ts';
import type { Peer } from './peer.ts';
import type { Delivery, PostOffice } from './post-office.ts';
import { holdClockIfSafe, onTrial } from './trial.ts';

/** If the conductor is not heard from again. */
const LONGEST_PAUSE_MS = 30_000;

export interface Order {
  readonly level: number;
  readonly through: number;
  readonly isLast: boolean;
}

export interface ShardParts {
  readonly supervisor: Supervisor;
  readonly layout: Layout;
  readonly pauseClock: Clock;
  peerAt(shard: number): Peer;
  settle(): Promise<void>;
}

/** What one shard does when another asks. */
export class Shard {
  readonly #parts: ShardParts;
  readonly #orders = new Turns();
  readonly #resumed = new Signal();
  /** Present while it is paused. */
  #releaseClock: (() => void) | undefined;

  constructor(parts: ShardParts) {
    this.#parts = parts;
  }

  get office(): PostOffice {
    return officeOf(this.#parts.supervisor.attempt);
  }

  async unpaused(): Promise<void> {
    while (this.#releaseClock) await this.#resumed.wait();
  }

  /** Has the first shard conduct a wave. */
  settle(): Promise<void> {
    return this.#parts.settle();
  }

  /** Resolves once its letters for a level are stored, and gives the watermarks that it waits for. */
  async advance(order: Order): Promise<number[]> {
    const { supervisor, layout } = this.#parts;
    await this.#orders.take(() => this.#carryOut(order));
    if (order.isLast && order.level === layout.levels.length - 1) await supervisor.done;
    return officeOf(this.#attempt).reportDues();
  }

  async pull(pull: Pull): Promise<Posted[]> {
    return officeOf(this.#attempt).mailbox.pull(pull);
  }

  async hearDues(dues: readonly number[]): Promise<void> {
    const attempt = this.#attempt;
    officeOf(attempt).dues = dues;
    await attempt.scheduler.nextTick();
    officeOf(attempt).onWithheld();
  }

  tryLetters(letters: readonly Posted[]): Promise<Posted[]> {
    return onTrial(this.#attempt, (office) => office.read(letters));
  }

  lookUp(stateName: string, key: unknown): Promise<unknown> {
    return answerQuery(this.#attempt, stateName, key);
  }

  async report(): Promise<ShardReport> {
    const { supervisor } = this.#parts;
    const steps = supervisor.attempt.machine.stages.map(({ operator, counts }) => ({
      due: operator.due ?? Number.NaN,
      isIdle: counts.isIdle,
    }));
    return { status: supervisor.status(), steps };
  }

  /** Holds back sends and the clock, and says how much it has mailed. */
  async pause(): Promise<number> {
    const { pauseClock } = this.#parts;
    const attempt = this.#attempt;
    const { scheduler } = attempt;
    this.#releaseClock?.();
    this.#releaseClock = holdClockIfSafe(attempt);
    pauseClock.setAlarm(pauseClock.now() + LONGEST_PAUSE_MS, () => this.resume());
    await scheduler.inTurn(() => undefined);
    await keeperOf(attempt).rest();
    return officeOf(attempt).mailbox.end;
  }

  async resume(): Promise<void> {
    this.#parts.pauseClock.setAlarm(Infinity, () => {});
    this.#releaseClock?.();
    this.#releaseClock = undefined;
    this.#resumed.notify();
    await this.#parts.supervisor.attempt.scheduler.nextTick();
  }

  savePart(): Promise<Uint8Array> {
    return this.#parts.supervisor.savepoint();
  }

  /** One that has failed may have taken letters that it has not stored. */
  get #attempt(): Attempt {
    const { supervisor } = this.#parts;
    if (supervisor.state === 'running' || supervisor.state === 'finished')
      return supervisor.attempt;
    const { state, error = '' } = supervisor.status();
    throw new HttpError(
      503,
      `Shard ${this.office.shard} of the job ${state === 'failed' ? 'has' : 'is'} ${state}. ${error}`.trim(),
    );
  }

  async #carryOut({ level, through, isLast }: Order): Promise<void> {
    const attempt = this.#attempt;
    const { scheduler } = attempt;
    const [office, keeper] = [officeOf(attempt), keeperOf(attempt)];
    if (office.endedLevel >= level) return;
    const letters = await this.#fetch(office, level, through);
    const delivery: Delivery = { level, letters, dueEdges: office.dueEdges, isLast };
    if (!isLast && letters.length + delivery.dueEdges.length === 0) return;
    let receipt!: Promise<void>;
    function* take(): Steps {
      const bytes = plainCodec.encode(delivery);
      yield scheduler.drain();
      const releaseClock = keeper.log.beginMail(bytes) ? scheduler.holdClock() : undefined;
      yield* office.receive(bytes);
      scheduler.checkRunning();
      keeper.log.commitEntry();
      ({ receipt } = keeper.log);
      releaseClock?.();
      scheduler.tick();
      attempt.machine.review();
    }
    try {
      await scheduler.exclusively(() => runSteps(take()));
    } catch (error) {
      scheduler.fail(error);
      throw error;
    }
    await keeper.awaitStored(receipt);
  }

  async #fetch({ shard, received }: PostOffice, level: number, through: number): Promise<Posted[]> {
    const { layout, peerAt } = this.#parts;
    const { senders, receivers } = layout.levels[level];
    const levels = level === layout.levels.length - 1 ? [level, DEAD_LEVEL] : [level];
    const pulls = Array.from({ length: shard < receivers ? senders : 0 }, (_, sender) =>
      peerAt(sender).pull({ shard, levels, received, through }),
    );
    return (await Promise.all(pulls)).flat();
  }
}

function officeOf({ machine }: Attempt): PostOffice {
  return machine.host.border as PostOffice;
}

function keeperOf({ keeper }: Attempt): Keeper {
  return keeper as Keeper;
}
