import { checkCount, checkFunction, checkOptions } from '../base/checks.ts';
import { describe, listOf, MillraceError, messageOf } from '../base/errors.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import { DAY_MS, toMs } from '../time/duration.ts';
import type { Clock } from './clock.ts';
import { consoleHost } from './host.ts';
import { Inlet } from './inlet.ts';
import { checkRunOptions } from './options.ts';
import { OutputLog, type Page } from './output-log.ts';
import { payloadOf } from './payload.ts';
import { Pump } from './pump.ts';
import { RecentIds } from './recent-ids.ts';
import { statusOf } from './report.ts';
import type {
  ReadOptions,
  RunningJob,
  SendOptions,
  StartOptions,
  SubscribeOptions,
} from './running-job.ts';
import { Scheduler, stoppedError } from './scheduler.ts';
import { Send } from './send.ts';
import type { JobStatus } from './status.ts';
import { type Progress, Turns } from './turns.ts';

const DEFAULT_RETAINED_ROWS = 10_000;

interface Input {
  readonly inlet: Inlet;
  readonly ids: RecentIds;
  /** Keeps this input's sends in order. */
  readonly turns: Turns;
}

export function checkStartOptions(
  where: string,
  options: StartOptions,
  others: string[] = [],
): void {
  checkRunOptions(where, options, ['outputRetention', 'idRetention', ...others]);
  checkCount('The option outputRetention', options.outputRetention, 0);
}

/** A job running in this thread, with its state in memory. */
export class LocalJob implements RunningJob {
  protected readonly scheduler: Scheduler;
  readonly #pump: Pump;
  readonly #clock: Clock;
  readonly #inputs = new Map<string, Input>();
  readonly #outputs = new Map<string, OutputLog>();
  /** The streams being sent or waiting their turn, for `close` to cancel. */
  readonly #streams = new Set<AbortController>();
  #hasStarted = false;
  #hasInputEnded = false;

  constructor(plan: Plan, options: StartOptions, clock: Clock) {
    const retainedRows = options.outputRetention ?? DEFAULT_RETAINED_ROWS;
    const idRetentionMs = toMs('The option idRetention', options.idRetention ?? DAY_MS, 0);
    const host = consoleHost(options, 'dead-letter', (name, rows) =>
      this.#outputs.get(name)?.append(rows),
    );
    this.#clock = clock;
    this.scheduler = new Scheduler(plan, host, clock);
    this.#pump = new Pump(this.scheduler);
    for (const [name, source] of plan.inputs) {
      const inlet = new Inlet(this.scheduler.machine, source);
      this.#inputs.set(name, { inlet, ids: new RecentIds(idRetentionMs), turns: new Turns() });
    }
    for (const name of [...plan.outputs, DEAD_LETTERS]) {
      this.#outputs.set(name, new OutputLog(name, retainedRows, host.warn));
    }
  }

  /** Opens the job's functions. Its own sources start a moment later, so the caller can subscribe. */
  async open(): Promise<this> {
    const { machine, done } = this.scheduler;
    await this.scheduler.open();
    // A timer or a source can fail the job when nobody is waiting to be told.
    done.catch((error) => {
      machine.host.warn(`The job has failed. ${messageOf(error)}`);
      for (const stream of this.#streams) stream.abort(error);
    });
    if (machine.plan.sources.length > this.#inputs.size) setTimeout(() => this.#start());
    return this;
  }

  async send(name: string, data: unknown, options: SendOptions = {}): Promise<void> {
    checkOptions('send()', options, ['format', 'id']);
    const { inlet, ids, turns } = portNamed('input', name, this.#inputs);
    const { id, format } = options;
    if (id !== undefined && (typeof id !== 'string' || id === '')) {
      throw new MillraceError(
        `The id of a send must be a string that is not empty, not ${describe(id)}.`,
      );
    }
    const payload = payloadOf(data, format);
    const cancellation = payload.kind === 'stream' ? new AbortController() : undefined;
    const send = new Send({
      scheduler: this.scheduler,
      inlet,
      mayBeRepeated: id !== undefined,
      signal: cancellation?.signal,
    });
    const { machine } = this.scheduler;
    let ticket = 0;
    const accept = (): undefined => {
      if (id !== undefined && !ids.has(id, this.#clock.now())) ids.add(id, this.#clock.now());
      ticket = machine.lastTicket;
    };

    this.#start();
    if (cancellation) this.#streams.add(cancellation);
    try {
      await turns.take(() => {
        if (id !== undefined && ids.has(id, this.#clock.now())) return accept();
        if (this.#hasInputEnded) throw stoppedError('finished');
        return send.run(payload)?.then(accept) ?? accept();
      });
    } finally {
      if (cancellation) this.#streams.delete(cancellation);
      // A stream that was ignored or refused unread must still be let go of.
      if (payload.kind === 'stream') payload.stream.cancel().catch(() => {});
    }
    await this.scheduler.processed(ticket);
  }

  subscribe<Row>(
    output: string,
    listener: (rows: Row[], cursor: string) => void,
    options: SubscribeOptions = {},
  ): () => void {
    checkOptions('subscribe()', options, ['after']);
    checkFunction('The second argument of subscribe()', listener);
    const log = portNamed('output', output, this.#outputs);
    return log.subscribe((rows, cursor) => listener(rows as Row[], cursor), options.after);
  }

  async read<Row>(output: string, options: ReadOptions = {}): Promise<Page<Row>> {
    checkOptions('read()', options, ['after', 'limit']);
    checkCount('The option limit', options.limit, 0);
    const log = portNamed('output', output, this.#outputs);
    const headStart = this.#start();
    if (headStart) await headStart;
    return log.read(options.after, options.limit) as Page<Row>;
  }

  async query<Value>(stateName: string, key: unknown): Promise<Value> {
    const { scheduler } = this;
    const { queries, kernel, journal } = scheduler.machine;
    await this.#start();
    await scheduler.nextTick();
    // It must not see what a send may yet take back.
    while (journal.isOpen && scheduler.state === 'running') await scheduler.inTurn(() => undefined);
    return queries.answer(stateName, key, kernel) as Value;
  }

  async status(): Promise<JobStatus> {
    await this.#start();
    const { state, failure, machine } = this.scheduler;
    const operators = statusOf(machine);
    if (state === 'running' || state === 'finished') return { state, operators };
    return {
      state,
      ...(state === 'failed' && { error: messageOf(failure) }),
      // Nothing will fire any more.
      operators: operators.map(({ eventTime: _, ...operator }) => operator),
    };
  }

  async finish(): Promise<void> {
    const { scheduler } = this;
    const headStart = this.#start();
    const ending = this.#afterSends(() => {
      if (this.#hasInputEnded || scheduler.state === 'finished') return undefined;
      return scheduler.exclusively(() => {
        this.#hasInputEnded = true;
        scheduler.attempt(() => {
          scheduler.tick();
          for (const { inlet } of this.#inputs.values()) scheduler.machine.end(inlet.source, 0);
          scheduler.tick();
        });
        return undefined;
      });
    });
    await Promise.all([headStart, ending]);
    this.#pump.cancelUnbounded();
    await scheduler.done;
    if (scheduler.state === 'closed') throw stoppedError('closed');
  }

  async close(): Promise<void> {
    const { scheduler } = this;
    this.#hasStarted = true;
    for (const stream of this.#streams) {
      stream.abort(new MillraceError('The job was closed while this stream was being sent.'));
    }
    if (scheduler.state !== 'running') return scheduler.done.catch(() => {});
    this.#pump.abandon();
    return scheduler.close(this.#afterSends(() => undefined));
  }

  /** The job's own sources get a head start, so that rules from a collection come before any send. */
  #start(): Progress {
    if (this.#hasStarted) return this.#pump.headStart;
    this.#hasStarted = true;
    const headStart = this.#pump.start();
    for (const { turns } of this.#inputs.values()) turns.take(() => headStart);
    return headStart;
  }

  /** Runs work once it has every input's turn, which is after all sends made so far. */
  #afterSends(work: () => Progress, inputs = [...this.#inputs.values()]): Progress {
    const [first, ...rest] = inputs;
    return first ? first.turns.take(() => this.#afterSends(work, rest)) : work();
  }
}

function portNamed<Port>(kind: string, name: string, ports: ReadonlyMap<string, Port>): Port {
  const port = ports.get(name);
  if (port) return port;
  throw new MillraceError(
    `The job has no ${kind} named ${describe(name)}. It has ${listOf(ports.keys())}.`,
  );
}
