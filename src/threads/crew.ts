// The first thread runs the machine: it reads sources, keeps time, merges and deals out at every
// exchange, and has the sinks. Other threads only run operators and scan, so threads never show in results.

import { checkCount, checkOptions } from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import { Parameters } from '../base/parameters.ts';
import type { Parcel } from '../formats/parcel.ts';
import type { Chunks, ParcelReader } from '../formats/parcel-reader.ts';
import type { FunctionSnapshotContext } from '../functions/rich-functions.ts';
import type { Operator } from '../operators/operator.ts';
import { BY_KEY } from '../operators/partitioners.ts';
import type { Step } from '../plan/plan.ts';
import type { Attempt } from '../runtime/attempt.ts';
import type { Crew, Threads } from '../runtime/crew.ts';
import { codecFor } from '../runtime/durable/values.ts';
import { durabilityOf } from '../runtime/hosting.ts';
import type { Machine } from '../runtime/machine.ts';
import { patiently } from '../runtime/patience.ts';
import type { Stage } from '../runtime/stage.ts';
import type { Codec } from '../storage/codec/codec.ts';
import type { Link } from './link.ts';
import { type Briefing, outlineOf } from './protocol.ts';
import { readAhead } from './read-ahead.ts';
import { StandIn } from './stand-in.ts';
import { Thread } from './thread.ts';

export const MOST_THREADS = 256;

export interface WorkerThreadsOptions {
  /** How many threads the job has, counting the one that starts it. The default is one for each core. */
  readonly count?: number;
}

export function checkThreadOptions(options: WorkerThreadsOptions): void {
  checkOptions('workerThreads()', options, ['count']);
  checkCount('The option count', options.count, 1, MOST_THREADS);
}

/** `connect` starts a thread that calls `serve`. Each attempt of a job has its own. */
export function threadsOver(count: number, connect: () => Link): Threads {
  return { count, hire: (machine, attempt) => new ThreadCrew(machine, attempt, count, connect) };
}

class ThreadCrew implements Crew {
  watchCheckpoints = false;
  haveListeners = false;
  readonly #machine: Machine;
  readonly #attempt: Attempt;
  readonly #codec: Codec;
  readonly #others: readonly Thread[];
  /** Sorting by key and fetching keys from storage are the machine's own work. */
  readonly #keysStay: boolean;

  constructor(machine: Machine, attempt: Attempt, count: number, connect: () => Link) {
    const { plan } = machine;
    const employer = {
      machine,
      connect,
      brief: () => briefingFor(machine),
      fail: (error: unknown) => attempt.scheduler.fail(error),
    };
    this.#machine = machine;
    this.#attempt = attempt;
    this.#codec = codecFor(plan);
    this.#others = Array.from({ length: count - 1 }, () => new Thread(employer));
    this.#keysStay =
      plan.isBatchMode || durabilityOf(plan, attempt.hosting.options)?.memoryBudget !== undefined;
  }

  standInFor(stage: Stage): Operator | undefined {
    const { step, subtask } = stage;
    const thread = this.#others[(subtask % (this.#others.length + 1)) - 1];
    if (!thread || !this.#mayLeave(step)) return undefined;
    const isInner = step.isChained && this.#mayLeave(step.inputs[0].from);
    return new StandIn(stage, { machine: this.#machine, codec: this.#codec, thread, isInner });
  }

  readAhead(reader: ParcelReader, chunks: Chunks): AsyncIterable<Iterable<Parcel>> {
    return readAhead(reader, chunks, this.#others);
  }

  begin(): void {
    for (const thread of this.#seated) thread.tell(['begin']);
  }

  commit(): void {
    for (const thread of this.#seated) thread.tell(['commit']);
  }

  rollback(): void {
    for (const thread of this.#seated) thread.send(['rollback']);
  }

  async catchUp(): Promise<void> {
    const threads = this.#seated.filter(({ isAtWork }) => isAtWork);
    for (const { remote } of threads.flatMap(({ standIns }) => standIns)) remote.sendEntries();
    await Promise.allSettled(threads.map((thread) => thread.ask(['report'])));
  }

  async open(): Promise<void> {
    for (const opened of await Promise.all(this.#others.map((thread) => thread.ask(['open'])))) {
      this.#attempt.scheduler.checkRunning();
      this.watchCheckpoints ||= opened.watchCheckpoints;
      this.haveListeners ||= opened.haveListeners;
    }
  }

  async snapshotOthers(checkpoint: FunctionSnapshotContext, onlyListeners = false): Promise<void> {
    if (!this.watchCheckpoints) return;
    const [id, time] = [checkpoint.getCheckpointId(), checkpoint.getCheckpointTimestamp()];
    await Promise.all(this.#seated.map((one) => one.ask(['snapshot', id, time, onlyListeners])));
  }

  async notify(checkpointId: number): Promise<void> {
    if (!this.haveListeners) return;
    await Promise.all(this.#seated.map((thread) => thread.ask(['notify', checkpointId])));
  }

  async close(): Promise<void> {
    const closing = this.#seated.map(async (thread) => {
      // One that is stuck in a function would never get to closing the rest.
      const isFree = (): Promise<boolean> =>
        patiently(
          thread.ask(['report']).catch(() => {}),
          () => thread.answerCount,
        );
      if (thread.isAtWork && (await isFree()) && thread.isAtWork) await thread.ask(['close']);
    });
    await Promise.allSettled(closing);
    await Promise.all(closing);
  }

  dismiss(): void {
    const reason = new MillraceError(
      'The job has stopped, and the state in its other threads is gone.',
    );
    for (const thread of this.#others) thread.dismiss(reason);
  }

  /** Those that run stages. The rest only scan. */
  get #seated(): Thread[] {
    return this.#others.filter(({ standIns }) => standIns.length > 0);
  }

  /** What waits on the outside world or keeps time stays with the scheduler. */
  #mayLeave({ node, inputs }: Step): boolean {
    if (node.source || node.isSink || node.isAsync || node.watermarks) return false;
    return !this.#keysStay || inputs.every(({ partitioning }) => partitioning !== BY_KEY);
  }
}

function briefingFor({ plan, host, now }: Machine): Omit<Briefing, 'seats'> {
  const { parallelism, mode, arePortsBounded, parameters } = plan.options;
  const { onError, batchSize, seed, isRestart, isDurable } = host;
  return {
    options: { parallelism, mode, arePortsBounded, parameters: new Parameters(parameters).toMap() },
    outline: outlineOf(plan),
    host: { onError, batchSize, seed, isRestart, isDurable },
    now,
  };
}
