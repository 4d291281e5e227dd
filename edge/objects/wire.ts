// Calls to a job's objects, from the Worker and from each other. Both ends are in this file.

import { describe, messageOf } from '../../src/base/errors.ts';
import type { Lambda } from '../../src/base/functions.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import { plainCodec } from '../../src/storage/codec/codec.ts';
import { HttpError } from '../http/http-error.ts';
import type { Watch } from '../station/readers.ts';
import { STATION_CALLS, type StationCalls } from '../station/station.ts';
import type { ObjectNamespace, SocketResponse } from './platform.ts';

/** Only its path and query mean anything. */
const BASE = 'https://millrace';

export class Wire {
  readonly #namespace: ObjectNamespace;
  readonly #timeoutMs: number | undefined;

  constructor(env: unknown, binding: string, timeoutMs?: number) {
    this.#namespace = Object(env)[binding];
    this.#timeoutMs = timeoutMs;
    if (typeof this.#namespace?.idFromName === 'function') return;
    throw new HttpError(
      500,
      `The Worker has no Durable Object binding named ${describe(binding)}. Export JobObject, and name it ` +
        'under "durable_objects" and "new_sqlite_classes" in wrangler.jsonc.',
    );
  }

  readonly stationAt = (shard: number): StationCalls => {
    const callers = STATION_CALLS.map((method) => [
      method,
      (...parameters: unknown[]) => this.#call(shard, [method, parameters]),
    ]);
    return Object.fromEntries(callers);
  };

  /** Gives the answer that has the WebSocket. */
  watch(watch: Watch): Promise<SocketResponse> {
    return this.#fetch(0, `?watch=${encodeURIComponent(JSON.stringify(watch))}`, {
      headers: { upgrade: 'websocket' },
    });
  }

  async #call(shard: number, call: unknown[]): Promise<unknown> {
    const cancellation = new AbortController();
    const timeout = this.#timeoutMs && setTimeout(() => cancellation.abort(), this.#timeoutMs);
    try {
      const init = {
        method: 'POST',
        body: plainCodec.encodeRows(call) as Bytes,
        signal: cancellation.signal,
      };
      const answer = await (await this.#fetch(shard, '', init))
        .arrayBuffer()
        .catch(unreachable(shard));
      return plainCodec.decode<unknown[]>(new Uint8Array(answer))[0];
    } finally {
      if (timeout) clearTimeout(timeout);
    }
  }

  async #fetch(shard: number, query: string, init: RequestInit): Promise<SocketResponse> {
    // A stub that has failed once stays broken, so each call has its own.
    const stub = this.#namespace.get(this.#namespace.idFromName(`shard-${shard}`));
    const response = await stub.fetch(`${BASE}/${shard}${query}`, init).catch(unreachable(shard));
    if (response.status >= 400) throw await HttpError.from(response);
    return response;
  }
}

function unreachable(shard: number): (error: unknown) => never {
  return (error) => {
    throw new HttpError(
      503,
      `The job's object for shard ${shard} did not answer (${messageOf(error)}). Try again.`,
    );
  };
}

export function addressOf({ url }: Request): { shard: number; watch: Watch | undefined } {
  const { pathname, searchParams } = new URL(url);
  const watch = searchParams.get('watch');
  return { shard: Number(pathname.slice(1)), watch: watch ? JSON.parse(watch) : undefined };
}

export async function answerCall(station: StationCalls, request: Request): Promise<Response> {
  const bytes = new Uint8Array(await request.arrayBuffer());
  const [method, parameters] = plainCodec.decode<[keyof StationCalls, unknown[]]>(bytes);
  const result = await (station[method] as Lambda)(...parameters);
  return new Response(plainCodec.encodeRows([result]) as Bytes);
}
