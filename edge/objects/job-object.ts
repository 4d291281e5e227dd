import type { Job } from '../../src/api/job.ts';
import { messageOf } from '../../src/base/errors.ts';
import { HttpError } from '../http/http-error.ts';
import { CURSOR_HEADER } from '../http/protocol.ts';
import type { Settings } from '../settings.ts';
import { close, confirm, type Socket } from '../station/readers.ts';
import { Station, type StationCalls } from '../station/station.ts';
import { Alarms } from './alarms.ts';
import { type ObjectState, socketPair } from './platform.ts';
import { sqlStorage } from './sql-storage.ts';
import { addressOf, answerCall, Wire } from './wire.ts';

/** A shard that waits longer for another would hold up all later waves. */
const PEER_TIMEOUT_MS = 60_000;

/** The class to export from the Worker. Only the platform calls it. */
export type JobObjectClass = new (
  state: object,
  env: unknown,
) => {
  /** Only in the type, where the declarations from `wrangler types` look for it. */
  readonly __DURABLE_OBJECT_BRAND: never;
  fetch(request: Request): Promise<Response>;
  alarm(): Promise<void>;
  webSocketMessage(socket: object, message: unknown): void;
  webSocketClose(socket: object): void;
};

/** @internal */
export function jobObjectFor(job: Job, settings: Settings, binding: string): JobObjectClass {
  return class JobObject {
    declare readonly __DURABLE_OBJECT_BRAND: never;
    readonly #state: ObjectState;
    readonly #env: unknown;
    readonly #alarms: Alarms;
    #station: Station | undefined;

    constructor(state: object, env: unknown) {
      this.#state = state as ObjectState;
      this.#env = env;
      this.#alarms = new Alarms(this.#state.storage);
      this.#state.blockConcurrencyWhile(() => this.#alarms.load());
    }

    async fetch(request: Request): Promise<Response> {
      try {
        const { shard, watch } = addressOf(request);
        const station = this.#stationFor(shard);
        if (!watch) return await answerCall(station, request);
        const [cursor, start] = await station.watch(watch);
        const [webSocket, own] = socketPair();
        this.#state.acceptWebSocket(own);
        start(own);
        return new Response(null, {
          status: 101,
          headers: { [CURSOR_HEADER]: cursor },
          webSocket,
        } as ResponseInit);
      } catch (error) {
        return (
          error instanceof HttpError ? error : new HttpError(500, messageOf(error))
        ).toResponse();
      }
    }

    /** It never throws: the platform would retry only six times, and the station sets its own retries. */
    async alarm(): Promise<void> {
      this.#alarms.ring();
      try {
        await this.#stationFor(undefined).wake();
      } catch (error) {
        settings.warn(`The job was woken, and cannot go on yet. ${messageOf(error)}`);
      }
    }

    webSocketMessage(socket: object, message: unknown): void {
      confirm(socket as Socket, message);
    }

    webSocketClose(socket: object): void {
      close(socket as Socket, 1000, '');
    }

    #stationFor(index: number | undefined): Station {
      if (this.#station) return this.#station;
      const state = this.#state;
      if (!state.storage.sql)
        throw new HttpError(
          500,
          'The job needs SQLite. Name its class under "new_sqlite_classes" in wrangler.jsonc.',
        );
      const stationAt = (shard: number): StationCalls =>
        new Wire(this.#env, binding, PEER_TIMEOUT_MS).stationAt(shard);
      const site = {
        index,
        storage: sqlStorage(state.storage),
        wakesOnInput: true,
        createClock: this.#alarms.createClock,
        stationAt,
      };
      this.#station = new Station(job, settings, site, () => state.getWebSockets());
      return this.#station;
    }
  };
}
