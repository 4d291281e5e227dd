import type { Job } from '../../src/api/job.ts';
import { JobError, MillraceError, messageOf, StoredStateError } from '../../src/base/errors.ts';
import type { Lambda } from '../../src/base/functions.ts';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { readSavepoint } from '../../src/runtime/durable/savepoint.ts';
import { type OutputLog, StaleCursorError } from '../../src/runtime/output-log.ts';
import { RecordError } from '../../src/runtime/record-error.ts';
import type { JobStatus } from '../../src/runtime/status.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import { HttpError } from '../http/http-error.ts';
import { type BodyFormat, NOW } from '../http/protocol.ts';
import { type PublicLimits, publicLimits } from '../http/rate-limit.ts';
import { keyIn, taggedBody } from '../http/tagged.ts';
import type { Settings } from '../settings.ts';
import type { Peer, Stamp } from '../shards/peer.ts';
import type { ShardJob } from '../shards/shard-job.ts';
import { pageJson, Readers, type Socket, type Watch } from './readers.ts';
import { Residence, type Site } from './residence.ts';
import type { ServedJob } from './served-job.ts';

export const STATION_CALLS = [
  'send',
  'read',
  'query',
  'status',
  'savepoint',
  'restore',
  'finish',
  'generation',
  'stage',
  'activate',
  'retire',
  'ask',
] as const;

/** What can be asked of a station from elsewhere. All that goes in and out is plain data. */
export type StationCalls = Pick<Station, (typeof STATION_CALLS)[number]>;

export interface Sending {
  readonly input: string;
  readonly body: Uint8Array;
  readonly format: BodyFormat;
  readonly id: string | undefined;
  readonly isPublic: boolean;
}

/** Where one shard of a job is served, whatever the host. Its answers to requests throw only `HttpError`s. */
export class Station {
  readonly #readers: Readers;
  readonly #residence: Residence;
  readonly #publicLimits: PublicLimits;
  readonly #warn: Settings['warn'];

  constructor(job: Job, settings: Settings, site: Site, sockets: () => Iterable<Socket>) {
    this.#readers = new Readers(sockets);
    this.#residence = new Residence(job, settings, site, this.#readers);
    this.#publicLimits = publicLimits(settings.public.requestsPerSecond);
    this.#warn = settings.warn;
  }

  async send({ input, body, format, id, isPublic }: Sending): Promise<void> {
    if (isPublic) this.#publicLimits.inputs.take();
    await this.#change((job) => {
      job.checkInput(input);
      if (format !== 'tagged') return job.send(input, body, { format, id });
      const data = taggedBody(body);
      return job.send(input, data, { format: Array.isArray(data) ? undefined : 'columns', id });
    });
  }

  /** Gives JSON. */
  async read(watch: Watch, limit: number | undefined): Promise<string> {
    return this.#withOutput(watch, true, (log, after) => {
      const { rows, cursor } = log.read(after, limit);
      return pageJson(rows, cursor);
    });
  }

  /** Gives the cursor that it begins at, and the function that starts it on a socket. */
  async watch(watch: Watch): Promise<[cursor: string, start: (socket: Socket) => void]> {
    this.#readers.checkRoom(watch);
    return this.#withOutput(watch, false, (log, after) => {
      const { cursor } = log.read(after, 0);
      return [cursor, (socket) => this.#readers.add(socket, watch, log, cursor)];
    });
  }

  /** Takes and gives JSON. A key that is not JSON is a string. */
  query(stateName: string, key: string): Promise<string> {
    return this.#with(async (job) => {
      job.checkLive();
      const value = await job.query(stateName, keyIn(key)).catch((error) => {
        throw job.hasState(stateName) || error instanceof HttpError
          ? error
          : new HttpError(404, messageOf(error));
      });
      return toTaggedJson(value);
    });
  }

  /** A job that cannot start has failed. One that does not fit its state is refused, like any request. */
  async status(): Promise<JobStatus> {
    try {
      await this.#residence.job();
    } catch (error) {
      if (!(error instanceof StoredStateError || error instanceof HttpError))
        return { state: 'failed', error: messageOf(error), operators: [] };
    }
    return this.#with((job) => job.status());
  }

  savepoint(): Promise<Bytes> {
    return this.#change((job) => job.savepoint());
  }

  async restore(savepoint: Uint8Array): Promise<void> {
    try {
      readSavepoint(savepoint);
    } catch (error) {
      throw new HttpError(400, messageOf(error));
    }
    await this.#guarded(this.#residence.restore(savepoint));
  }

  finish(): Promise<void> {
    return this.#change((job) => job.finish());
  }

  generation(): Promise<number> {
    return this.#with(async () => this.#residence.generation);
  }

  stage(savepoint: Uint8Array, generation: number): Promise<void> {
    return this.#guarded(this.#residence.stage(savepoint, generation));
  }

  activate(generation: number): Promise<void> {
    return this.#with(async () => {}, generation);
  }

  retire(generation: number): Promise<void> {
    return this.#guarded(this.#residence.retire(generation));
  }

  async ask(
    { generation, fingerprint }: Stamp,
    method: keyof Peer,
    parameters: unknown[],
  ): Promise<unknown> {
    const residence = this.#residence;
    return this.#with(async (job) => {
      if (generation !== residence.generation || fingerprint !== residence.fingerprint)
        throw new HttpError(
          503,
          'The shards do not yet all run the same job on the same state. Try again.',
        );
      return ((job as ShardJob).shard[method] as Lambda)(...parameters);
    }, generation);
  }

  /** Throws the very error that keeps it from starting. */
  async start(): Promise<void> {
    await this.#residence.job();
  }

  /** Starts the job if it is not running, and resolves once what is due has been done. */
  wake(): Promise<void> {
    const hasSlept = !this.#residence.isLoaded;
    return this.#with((job) => job.rest(hasSlept));
  }

  /** Stops for good, after a last checkpoint. It rejects if the job has failed. */
  shut(): Promise<void> {
    return this.#residence.shut();
  }

  /** With `isWhole`, the log has the rows of all sends so far. Without, it can be read while a shard is down. */
  #withOutput<Result>(
    { output, after, isPublic }: Watch,
    isWhole: boolean,
    use: (log: OutputLog, after: string | undefined) => Result,
  ): Promise<Result> {
    if (isPublic) this.#publicLimits.outputs.take();
    return this.#with(async (job) => {
      const log = job.logOf(output);
      // The rows that it has may not be all that are stored.
      job.checkLive();
      if (isWhole || after === NOW) await job.catchUp();
      return use(log, after === NOW ? log.end : after);
    });
  }

  #change<Result>(work: (job: ServedJob) => Promise<Result>): Promise<Result> {
    return this.#with(async (job) => {
      job.checkLive();
      try {
        return await work(job);
      } catch (error) {
        const isTooLate = job.hasEnded && job.state !== 'failed' && !(error instanceof HttpError);
        throw isTooLate
          ? new HttpError(
              409,
              messageOf(error).replace(/start it anew.*/, 'PUT a savepoint to start it anew.'),
            )
          : error;
      }
    });
  }

  async #with<Result>(
    work: (job: ServedJob) => Promise<Result>,
    generation?: number,
  ): Promise<Result> {
    const job = await this.#guarded(this.#residence.job(generation));
    try {
      return await work(job);
    } catch (error) {
      // Whatever the error, the job is about to start again, and may well take the request then.
      if (!(error instanceof HttpError)) job.checkLive();
      throw (
        refusalOf(error) ??
        (error instanceof MillraceError
          ? new HttpError(400, error.message)
          : this.#unexpected(error))
      );
    }
  }

  /** For starting and restoring, whose errors are never the caller's. */
  async #guarded<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      throw refusalOf(error) ?? this.#unexpected(error);
    }
  }

  #unexpected(error: unknown): HttpError {
    this.#warn(`A request failed. ${messageOf(error)}`);
    return new HttpError(500, messageOf(error));
  }
}

function refusalOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof StaleCursorError) return new HttpError(410, error.message);
  if (error instanceof StoredStateError) return new HttpError(409, error.message);
  if (error instanceof JobError) return new HttpError(503, error.message);
  if (!(error instanceof RecordError)) return undefined;
  const { message, operator, input, position, record } = error;
  return new HttpError(422, message, { operator, input, position, record });
}
