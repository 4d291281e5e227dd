import { checkChoice, checkCount, checkOptions } from '../base/checks.ts';
import { describe, MillraceError, messageOf } from '../base/errors.ts';
import { hasMethod } from '../base/functions.ts';
import { type Progress, runSteps } from '../base/turns.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import type { Bytes } from '../storage/bytes.ts';
import { toMs } from '../time/duration.ts';
import type { Attempt } from './attempt.ts';
import { consoleHost } from './host.ts';
import type { Hosting } from './hosting.ts';
import type { Inlet } from './inlet.ts';
import { InputOrder } from './input-order.ts';
import { checkRunOptions } from './options.ts';
import { OutputLog, type Page } from './output-log.ts';
import { general } from './parts.ts';
import { closedInMidStream, payloadOf } from './payload.ts';
import { checkSend, checkSubscription, portNamed } from './ports.ts';
import type {
  ReadOptions,
  RunningJob,
  SendOptions,
  StartOptions,
  SubscribeOptions,
} from './running-job.ts';
import { stoppedError } from './scheduler.ts';
import { Send } from './send.ts';
import type { JobStatus } from './status.ts';
import { Supervisor } from './supervisor.ts';

const DEFAULT_RETAINED_ROWS = 10_000;

export function checkStartOptions(
  where: string,
  options: StartOptions,
  others: string[] = [],
): void {
  checkRunOptions(where, options, [
    'outputRetention',
    'idRetention',
    'commit',
    'threads',
    ...others,
  ]);
  if (options.threads !== undefined && !hasMethod(options.threads, 'hire')) {
    throw new MillraceError(
      `The option threads must be what workerThreads() from millrace/node or millrace/browser gives, not ${describe(options.threads)}.`,
    );
  }
  checkCount('The option outputRetention', options.outputRetention, 0);
  checkChoice('The option commit', options.commit, ['log', 'checkpoint']);
  toMs('The option idRetention', options.idRetention ?? 0, 0);
}

export type LocalHosting = Pick<
  Hosting,
  'replan' | 'options' | 'clock' | 'onUnstorable' | 'createBorder' | 'wakesOnInput' | 'onAttempt'
>;

/** A job running in this thread. */
export class LocalJob implements RunningJob {
  protected readonly supervisor: Supervisor;
  readonly #order: InputOrder;
  protected readonly outputLogs = new Map<string, OutputLog>();
  #hasStarted = false;
  /** Whether `finish` or `close` has been called, whatever has come of that so far. */
  #ending: 'finished' | 'closed' | undefined;
  /** Settles when all that have been asked for are taken. */
  #savepoints: Promise<unknown> | undefined;

  constructor(plan: Plan, hosting: LocalHosting) {
    const { options } = hosting;
    const outputs = this.outputLogs;
    const retainedRows = options.outputRetention ?? DEFAULT_RETAINED_ROWS;
    const surroundings = consoleHost(options, 'dead-letter', (name, rows) =>
      outputs.get(name)?.append(rows),
    );
    this.#order = new InputOrder(plan.inputs.keys());
    for (const name of [...plan.outputs, DEAD_LETTERS]) {
      outputs.set(name, new OutputLog(name, retainedRows, surroundings.warn));
    }
    const onAttempt = (attempt: Attempt): void => {
      const { scheduler } = attempt;
      hosting.onAttempt?.(attempt);
      scheduler.onStop.push(() => {
        if (scheduler.state === 'failed') this.#order.abortStreams(scheduler.failure);
      });
    };
    this.supervisor = new Supervisor(plan, { ...hosting, surroundings, outputs, onAttempt });
  }

  /** Opens the job's functions. Its own sources start a moment after `cue`, so there is time to subscribe. */
  async open(cue?: Promise<unknown>): Promise<this> {
    await this.supervisor.open();
    const { machine, pump } = this.supervisor.attempt;
    // A timer or a source can fail the job when nobody is waiting to be told.
    this.supervisor.done.catch((error) =>
      machine.host.warn(`The job has failed. ${messageOf(error)}`),
    );
    if (pump?.hasSources) Promise.resolve(cue).then(() => setTimeout(() => this.#start()));
    return this;
  }

  async send(name: string, data: unknown, options: SendOptions = {}): Promise<void> {
    checkSend(options);
    const turns = portNamed('input', name, this.#order.inputs);
    const { id, format } = options;
    const payload = payloadOf(data, format, this.supervisor.attempt.machine.host.batchSize);
    const cancellation = payload.kind === 'stream' ? new AbortController() : undefined;
    const comesAfter = this.#ending;
    let send!: Send;
    const run = (attempt: Attempt): Progress => {
      const inlet = attempt.inlets.get(name) as Inlet;
      send = new Send({ attempt, inlet, id, comesAfter, signal: cancellation?.signal });
      return send.run(payload);
    };

    this.#start();
    const isEndless = payload.kind === 'stream' && !payload.isFinite && id === undefined;
    if (cancellation) this.#order.streams.set(cancellation, { turns, isEndless });
    try {
      await turns.take(() => this.#withAttempt(run));
    } finally {
      if (cancellation) this.#order.streams.delete(cancellation);
      cancellation?.abort();
      // A stream that was ignored or refused unread must still be let go of.
      if (payload.kind === 'stream') payload.stream.cancel().catch(() => {});
    }
    await send.acknowledged();
  }

  subscribe<Row>(
    output: string,
    listener: (rows: Row[], cursor: string) => void,
    options: SubscribeOptions = {},
  ): () => void {
    checkSubscription(listener, options);
    const log = portNamed('output', output, this.outputLogs);
    return log.subscribe((rows, cursor) => listener(rows as Row[], cursor), options.after);
  }

  async read<Row>(output: string, options: ReadOptions = {}): Promise<Page<Row>> {
    checkOptions('read()', options, ['after', 'limit']);
    checkCount('The option limit', options.limit, 0);
    const log = portNamed('output', output, this.outputLogs);
    const headStart = this.#start();
    if (headStart) await headStart;
    return log.read(options.after, options.limit) as Page<Row>;
  }

  async query<Value>(stateName: string, key: unknown): Promise<Value> {
    await this.#start();
    await general.load();
    await this.ready();
    return general.code.answerQuery(this.supervisor.attempt, stateName, key) as Promise<Value>;
  }

  async status(): Promise<JobStatus> {
    await this.#start();
    await general.load();
    const { crew } = this.supervisor.attempt.machine;
    if (crew) await crew.catchUp();
    return this.supervisor.status();
  }

  savepoint(): Promise<Bytes> {
    const headStart = this.#start();
    const take = async (): Promise<Bytes> => {
      await headStart;
      await this.ready();
      return this.supervisor.savepoint();
    };
    const taken = this.#order.afterSends(take, false);
    const all = Promise.allSettled([this.#savepoints, taken]).then(() => {
      if (this.#savepoints === all) this.#savepoints = undefined;
    });
    this.#savepoints = all;
    return taken;
  }

  async finish(): Promise<void> {
    const { supervisor } = this;
    if (this.#ending === 'closed' && supervisor.state !== 'finished') throw stoppedError('closed');
    this.#ending = 'finished';
    this.#start();
    if (this.#savepoints && this.#order.inputs.size === 0) await this.#savepoints;
    // A restart forgets an end that was not yet stored.
    do await this.#finishAttempt();
    while (supervisor.state === 'restarting' || supervisor.state === 'running');
    await supervisor.done;
    if (supervisor.state === 'closed') throw stoppedError('closed');
  }

  async close(): Promise<void> {
    this.#hasStarted = true;
    this.#ending = 'closed';
    this.#order.abortStreams(closedInMidStream());
    if (this.#savepoints) await this.#savepoints;
    return this.supervisor.close(this.#order.afterSends(() => undefined));
  }

  /** Waits out a restart. */
  protected ready(): Progress {
    return this.supervisor.ready();
  }

  async #finishAttempt(): Promise<void> {
    let ended!: Attempt;
    const endInput = (attempt: Attempt): Progress => {
      const { scheduler } = attempt;
      ended = attempt;
      if (attempt.hasInputEnded || scheduler.state === 'finished') return undefined;
      const end = async (): Promise<void> => runSteps(attempt.endInput());
      return scheduler.exclusively(() => end().catch((error) => scheduler.fail(error)));
    };
    try {
      await this.#order.afterSends(() => this.#withAttempt(endInput));
    } catch (error) {
      // Its own sources may have brought it to its end while this waited for its turn.
      if (this.supervisor.state !== 'restarting' && this.supervisor.state !== 'finished')
        throw error;
      return;
    }
    await ended.pump?.headStart;
    ended.pump?.cancelUnbounded();
    await ended.done.catch(() => {});
  }

  #withAttempt(work: (attempt: Attempt) => Progress): Progress {
    const waiting = this.ready();
    if (!waiting) return work(this.supervisor.running());
    return waiting
      .then(() => this.supervisor.attempt.pump?.headStart)
      .then(() => this.#withAttempt(work));
  }

  /** The job's own sources get a head start, so that rules from a collection come before any send. */
  #start(): Progress {
    if (this.#hasStarted) return this.supervisor.attempt.pump?.headStart;
    this.#hasStarted = true;
    const headStart = this.supervisor.start();
    for (const turns of this.#order.inputs.values()) turns.take(() => headStart);
    return headStart;
  }
}
