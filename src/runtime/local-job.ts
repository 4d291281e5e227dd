import { checkCount, checkFunction, checkOptions } from '../base/checks.ts';
import { describe, listOf, MillraceError, messageOf } from '../base/errors.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import { DAY_MS, toMs } from '../time/duration.ts';
import { consoleHost } from './host.ts';
import { drainCollections, Inlet } from './inlet.ts';
import { Machine } from './machine.ts';
import { checkRunOptions } from './options.ts';
import { OutputLog, type Page } from './output-log.ts';
import { payloadOf } from './payload.ts';
import { RecentIds } from './recent-ids.ts';
import type {
  ReadOptions,
  RunningJob,
  SendOptions,
  StartOptions,
  SubscribeOptions,
} from './running-job.ts';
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

/** A job running in this thread, with its state in memory. */
export class LocalJob implements RunningJob {
  readonly #machine: Machine;
  readonly #machineTurns = new Turns();
  readonly #inputs = new Map<string, Input>();
  readonly #outputs = new Map<string, OutputLog>();
  /** The streams being sent or waiting their turn, for `close` to cancel. */
  readonly #streams = new Set<AbortController>();
  /** The plan, until its own collections have been run. */
  #undrained: Plan | undefined;
  #state: JobStatus['state'] = 'running';
  #failure: unknown;

  constructor(plan: Plan, options: StartOptions) {
    checkRunOptions('startJob()', options, ['outputRetention', 'idRetention']);
    checkCount('The option outputRetention', options.outputRetention, 0);
    const retainedRows = options.outputRetention ?? DEFAULT_RETAINED_ROWS;
    const idRetentionMs = toMs('The option idRetention', options.idRetention ?? DAY_MS, 0);
    const host = consoleHost(options, 'dead-letter', (name, rows) =>
      this.#outputs.get(name)?.append(rows),
    );
    this.#machine = new Machine(plan, host);
    for (const [name, source] of plan.inputs) {
      const inlet = new Inlet(this.#machine, source);
      this.#inputs.set(name, { inlet, ids: new RecentIds(idRetentionMs), turns: new Turns() });
    }
    for (const name of [...plan.outputs, DEAD_LETTERS]) {
      this.#outputs.set(name, new OutputLog(name, retainedRows, host.warn));
    }
    if (plan.sources.length > plan.inputs.size) {
      // Not yet, so that the caller can subscribe first.
      this.#undrained = plan;
      setTimeout(() => this.#drainCollections());
    }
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
      machine: this.#machine,
      inlet,
      mayBeRepeated: id !== undefined,
      signal: cancellation?.signal,
      withMachine: (work) => this.#withMachine(work),
      failJob: (error) => this.#fail(error),
    });
    const remember = (): undefined => {
      if (id !== undefined) ids.add(id, Date.now());
    };

    this.#drainCollections();
    if (cancellation) this.#streams.add(cancellation);
    try {
      await turns.take(() => {
        if (id !== undefined && ids.has(id, Date.now())) return undefined;
        return send.run(payload)?.then(remember) ?? remember();
      });
    } finally {
      if (cancellation) this.#streams.delete(cancellation);
      // A stream that was ignored or refused unread must still be let go of.
      if (payload.kind === 'stream') payload.stream.cancel().catch(() => {});
    }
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
    this.#drainCollections();
    return portNamed('output', output, this.#outputs).read(
      options.after,
      options.limit,
    ) as Page<Row>;
  }

  async status(): Promise<JobStatus> {
    this.#drainCollections();
    return { state: this.#state, operators: this.#machine.status() };
  }

  async finish(): Promise<void> {
    this.#drainCollections();
    await this.#afterSends(() => {
      if (this.#state === 'finished') return undefined;
      return this.#withMachine(() => {
        try {
          for (const { inlet } of this.#inputs.values()) this.#machine.end(inlet.source);
        } catch (error) {
          this.#fail(error);
          throw error;
        }
        this.#state = 'finished';
        this.#machine.review();
        return undefined;
      });
    });
  }

  async close(): Promise<void> {
    this.#undrained = undefined;
    for (const stream of this.#streams) {
      stream.abort(new MillraceError('The job was closed while this stream was being sent.'));
    }
    await this.#afterSends(() => {
      if (this.#state === 'running') this.#state = 'closed';
      return undefined;
    });
  }

  #drainCollections(): void {
    const plan = this.#undrained;
    if (!plan) return;
    this.#undrained = undefined;
    this.#machineTurns.take(() => {
      try {
        drainCollections(this.#machine, plan);
        this.#machine.review();
      } catch (error) {
        this.#fail(error);
        this.#machine.host.warn(`The job has failed: ${messageOf(error)}`);
      }
      return undefined;
    });
  }

  /** Runs work once it has every input's turn, which is after all sends made so far. */
  #afterSends(work: () => Progress): Progress {
    const inputs = [...this.#inputs.values()];
    return inputs.reduce(
      (inner, { turns }) =>
        () =>
          turns.take(inner),
      work,
    )();
  }

  #withMachine(work: () => Progress): Progress {
    return this.#machineTurns.take(() => {
      if (this.#state === 'running') return work();
      const reasons = {
        finished: 'The job has finished, and its windows have all fired.',
        closed: 'The job is closed.',
        failed: `The job has failed: ${messageOf(this.#failure)}`,
      };
      throw new MillraceError(
        `${reasons[this.#state]} It takes no more input; start a new job with startJob().`,
        this.#failure === undefined ? {} : { cause: this.#failure },
      );
    });
  }

  #fail(error: unknown): void {
    this.#state = 'failed';
    this.#failure = error;
  }
}

function portNamed<Port>(kind: string, name: string, ports: ReadonlyMap<string, Port>): Port {
  const port = ports.get(name);
  if (port) return port;
  throw new MillraceError(
    `The job has no ${kind} named ${describe(name)}. It has ${listOf(ports.keys())}.`,
  );
}
