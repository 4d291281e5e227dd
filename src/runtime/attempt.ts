import type { Progress, Steps } from '../base/turns.ts';
import type { Parcel } from '../formats/parcel.ts';
import type { SinkContext } from '../functions/io-functions.ts';
import type { FunctionSnapshotContext } from '../functions/rich-functions.ts';
import type { Plan, Source } from '../plan/plan.ts';
import { DAY_MS, toMs } from '../time/duration.ts';
import { type Clock, giveWay } from './clock.ts';
import type { HostSink } from './commits.ts';
import type { Keeper } from './durable/keeper.ts';
import type { Hosting } from './hosting.ts';
import { Inlet } from './inlet.ts';
import type { Machine } from './machine.ts';
import { general, needsGeneral } from './parts.ts';
import type { Pump } from './pump.ts';
import { Scheduler } from './scheduler.ts';

/** What an attempt begins with. Stored state has its own seed and time. */
export interface Outset {
  readonly isRestart: boolean;
  readonly isDurable: boolean;
  readonly seed?: Uint8Array | undefined;
  readonly time?: number | undefined;
}

/** The parts of restoring a job that come after its functions have been opened. */
export interface Restoration {
  loadKeys(): Promise<void>;
  /** Does again what was done after the checkpoint. */
  catchUp(): Promise<void>;
}

/** One run of a job in this thread, from its start or a restart until it stops. */
export class Attempt {
  readonly hosting: Hosting;
  readonly clock: Clock;
  readonly scheduler: Scheduler;
  readonly machine: Machine;
  /** Absent from a job that is all core. */
  readonly pump: Pump | undefined;
  readonly inlets = new Map<string, Inlet>();
  readonly idRetentionMs: number;
  /** The sinks that the host has put on outputs, each with its state. */
  readonly hostSinks = new Map<string, HostSink>();
  /** Settles once it has stopped, and has let go of its storage. It rejects if it failed. */
  readonly done: Promise<void>;
  /** Present if the job takes checkpoints. */
  keeper: Keeper | undefined;
  /** The latest that it has taken or was restored from. */
  checkpointId = 0;

  constructor(plan: Plan, hosting: Hosting, outset: Outset) {
    const { surroundings, clock, options, portFeed, leavesOpen } = hosting;
    const { seed = surroundings.seed, time = clock.now(), isRestart, isDurable } = outset;
    const { threads } = options;
    const hire = threads && ((machine: Machine) => threads.hire(machine, this));
    const border = hosting.createBorder?.(this);
    const host = {
      ...surroundings,
      seed,
      isRestart,
      isDurable,
      hire,
      border,
      deliver: this.#deliver,
    };
    this.hosting = hosting;
    this.clock = clock;
    const part = needsGeneral(plan, hosting) ? general.code : undefined;
    const instances = part && new part.Instances(hosting.owners);
    this.scheduler = new Scheduler(plan, host, clock, time, instances);
    this.machine = this.scheduler.machine;
    this.idRetentionMs = toMs('The option idRetention', options.idRetention ?? DAY_MS, 0);
    for (const [name, source] of plan.inputs)
      this.inlets.set(name, new Inlet(this.machine, source, this.idRetentionMs));
    for (const [output, sink] of hosting.createSinks?.() ?? [])
      this.hostSinks.set(output, general.code.adoptSink(this.machine, output, sink));
    this.pump =
      part &&
      new part.Pump(this.scheduler, {
        portFeed: portFeed && (({ name }) => portFeed(this.inlets.get(name) as Inlet)),
        leavesOpen,
      });
    this.scheduler.overseer = {
      alarm: Infinity,
      afterTick() {},
      conclude: () => part?.commitAtEnd(this),
    };
    this.done = this.scheduler.done.finally(() => {
      this.machine.crew?.dismiss();
      return this.keeper?.release();
    });
    this.done.catch(() => {});
    hosting.onAttempt?.(this);
  }

  /** Opens the job's functions, with the clock held. If anything fails, those already open are closed. */
  async open(restoration?: Restoration): Promise<void> {
    const { scheduler, machine } = this;
    const releaseClock = scheduler.holdClock();
    try {
      await scheduler.exclusively(async () => {
        await machine.instances?.open();
        await restoration?.loadKeys();
        if (restoration) await machine.crew?.catchUp();
        await machine.instances?.recover((stage, store) =>
          store === stage.operatorStore ? machine.endings.hasEnded(stage) : machine.isDone,
        );
      });
      await restoration?.catchUp();
      releaseClock();
      await scheduler.exclusively(() => scheduler.drain());
      if (!machine.isDone) return machine.instances && general.code.warnOfLateCommits(this);
    } catch (error) {
      scheduler.fail(error);
    }
    await this.done;
  }

  get hasInputEnded(): boolean {
    const { endings, stagesOf } = this.machine;
    return [...this.inlets.values()].some(({ source }) =>
      endings.hasEnded(stagesOf(source.step)[0]),
    );
  }

  /** It needs the turn. */
  *push(source: Source, parcel: Parcel): Steps {
    const { scheduler, machine } = this;
    yield giveWay();
    yield scheduler.until(() => machine.hasRoom);
    scheduler.checkRunning();
    scheduler.guard(() => machine.push(source, 0, parcel));
    yield scheduler.until(() => !machine.isFull);
  }

  /** Ends the input ports. It needs the turn. */
  *endInput(): Steps {
    const { scheduler, machine } = this;
    yield scheduler.drain();
    this.keeper?.log.skip();
    for (const { source } of this.inlets.values()) {
      if (!machine.endings.hasEnded(machine.stagesOf(source.step)[0]))
        scheduler.guard(() => machine.end(source, 0));
    }
    scheduler.tick();
  }

  nextCheckpoint(): FunctionSnapshotContext {
    const [id, time] = [++this.checkpointId, this.clock.now()];
    return { getCheckpointId: () => id, getCheckpointTimestamp: () => time };
  }

  /** Stops once `earlier` work is done. With storage, its sources stay open for a last checkpoint. */
  close(earlier: Progress): Promise<void> {
    if (this.keeper) this.pump?.pause();
    else this.pump?.abandon();
    this.scheduler.close(earlier).catch(() => {});
    return this.done;
  }

  readonly #deliver = (output: string, rows: readonly unknown[]): void => {
    const { surroundings, deliversEarly } = this.hosting;
    const own = this.hostSinks.get(output);
    if (own) own.sink.invoke(rows, undefined as unknown as SinkContext);
    else if (this.keeper && !deliversEarly) this.keeper.outbox.hold(output, rows);
    else surroundings.deliver(output, rows);
  };
}
