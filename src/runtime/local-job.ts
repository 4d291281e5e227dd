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
  SendData,
  SendOptions,
  StartOptions,
  SubscribeOptions,
} from './running-job.ts';
import { Send } from './send.ts';
import type { JobStatus } from './status.ts';
import { Turns } from './turns.ts';

const DEFAULT_RETAINED_ROWS = 10_000;

/** A job running in this thread, with its state in memory. */
export class LocalJob implements RunningJob {
  readonly #machine: Machine;
  readonly #inputs = new Map<string, { inlet: Inlet; ids: RecentIds }>();
  readonly #outputs = new Map<string, OutputLog>();
  readonly #turns = new Turns();
  /** The streams being sent or waiting their turn, for `close` to cancel. */
  readonly #streams = new Set<AbortController>();
  #state: JobStatus['state'] = 'running';
  #failure: unknown;

  constructor(plan: Plan, options: StartOptions) {
    checkRunOptions('startJob()', options, ['outputRetention', 'idRetention']);
    checkCount('The option outputRetention', options.outputRetention, 0);
    const idRetentionMs = toMs('The option idRetention', options.idRetention ?? DAY_MS, 0);
    const host = consoleHost(options, 'dead-letter', (name, rows) =>
      this.#outputs.get(name)?.append(rows),
    );
    this.#machine = new Machine(plan, host);
    for (const [name, source] of plan.inputs) {
      this.#inputs.set(name, {
        inlet: new Inlet(this.#machine, source),
        ids: new RecentIds(idRetentionMs),
      });
    }
    for (const name of [...plan.outputs, DEAD_LETTERS]) {
      this.#outputs.set(
        name,
        new OutputLog(name, options.outputRetention ?? DEFAULT_RETAINED_ROWS, host.warn),
      );
    }
    drainCollections(this.#machine, plan);
    this.#machine.review();
  }

  async send(input: string, data: SendData, options: SendOptions = {}): Promise<void> {
    checkOptions('send()', options, ['format', 'id']);
    const { inlet, ids } = portNamed('input', input, this.#inputs);
    const { id, format } = options;
    if (id !== undefined && (typeof id !== 'string' || id === '')) {
      throw new MillraceError(
        `The id of a send must be a string that is not empty, not ${describe(id)}.`,
      );
    }
    const payload = payloadOf(data, format);
    const cancellation = payload.kind === 'stream' ? new AbortController() : undefined;
    if (cancellation) this.#streams.add(cancellation);

    const turn = this.#turns.take(() => {
      if (id !== undefined && ids.has(id, Date.now())) return;
      this.#checkRunning();
      return new Send(this.#machine, inlet, {
        mayBeRepeated: id !== undefined,
        signal: cancellation?.signal,
        onAccepted: () => id !== undefined && ids.add(id, Date.now()),
        onJobFailure: (error) => this.#fail(error),
      }).run(payload);
    });
    await turn.finally(() => cancellation && this.#streams.delete(cancellation));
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
    return portNamed('output', output, this.#outputs).read(
      options.after,
      options.limit,
    ) as Page<Row>;
  }

  async status(): Promise<JobStatus> {
    return { state: this.#state, operators: this.#machine.status() };
  }

  finish(): Promise<void> {
    return this.#turns.take(() => {
      if (this.#state === 'finished') return;
      this.#checkRunning();
      try {
        for (const { inlet } of this.#inputs.values()) this.#machine.end(inlet.source);
      } catch (error) {
        this.#fail(error);
        throw error;
      }
      this.#state = 'finished';
      this.#machine.review();
    });
  }

  close(): Promise<void> {
    for (const stream of this.#streams) {
      stream.abort(new MillraceError('The job was closed while this stream was being sent.'));
    }
    return this.#turns.take(() => {
      if (this.#state === 'running') this.#state = 'closed';
    });
  }

  #fail(error: unknown): void {
    this.#state = 'failed';
    this.#failure = error;
  }

  #checkRunning(): void {
    if (this.#state === 'running') return;
    const reasons = {
      finished: 'The job has finished, and its windows have all fired.',
      closed: 'The job is closed.',
      failed: `The job has failed: ${messageOf(this.#failure)}`,
    };
    throw new MillraceError(
      `${reasons[this.#state]} It takes no more input; start a new job with startJob().`,
      this.#failure === undefined ? {} : { cause: this.#failure },
    );
  }
}

function portNamed<Port>(kind: string, name: string, ports: ReadonlyMap<string, Port>): Port {
  const port = ports.get(name);
  if (port) return port;
  throw new MillraceError(
    `The job has no ${kind} named ${describe(name)}. It has ${listOf(ports.keys())}.`,
  );
}
