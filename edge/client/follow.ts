import { createParser } from 'eventsource-parser';
import { fromTaggedJson } from '../../src/base/tagged-json.ts';
import type { Page } from '../../src/runtime/output-log.ts';
import { CURSOR_HEADER, HEARTBEAT_MS } from '../http/protocol.ts';
import { Mishap, pause, type Requests } from './requests.ts';

export interface Follower {
  readonly signal: AbortSignal;
  onConnected(): void;
  onPage(page: Page<unknown>): void;
}

/** Follows an output until `signal`, from one connection to the next. It rejects if rows would be missed. */
export async function follow(
  requests: Requests,
  path: string,
  after: string,
  follower: Follower,
): Promise<void> {
  const { signal, onConnected, onPage } = follower;
  let [cursor, retry] = [after, 0];

  async function listen(connection: AbortController): Promise<void> {
    // A connection can die without a word.
    const watchdog = (): ReturnType<typeof setTimeout> =>
      setTimeout(() => connection.abort(), 3 * HEARTBEAT_MS);
    let timeout = watchdog();
    try {
      const call = { headers: { accept: 'text/event-stream' }, signal: connection.signal };
      const { headers, body } = await requests.once(
        `${path}?after=${encodeURIComponent(cursor)}`,
        call,
      );
      cursor = headers.get(CURSOR_HEADER) ?? cursor;
      onConnected();
      const parser = createParser({
        onEvent({ event, data }) {
          if (event !== undefined || signal.aborted) return;
          const page = fromTaggedJson(data) as Page<unknown>;
          [cursor, retry] = [page.cursor, 0];
          onPage(page);
        },
      });
      const reader = (body as ReadableStream<BufferSource>)
        .pipeThrough(new TextDecoderStream())
        .getReader();
      for (;;) {
        const { value } = await reader.read().catch(() => ({ value: undefined }));
        if (value === undefined) return;
        clearTimeout(timeout);
        timeout = watchdog();
        parser.feed(value);
      }
    } finally {
      clearTimeout(timeout);
    }
  }

  while (!signal.aborted) {
    const connection = new AbortController();
    const disconnect = (): void => connection.abort();
    signal.addEventListener('abort', disconnect);
    const mishap = await listen(connection).catch((error) =>
      error instanceof Mishap ? error : Promise.reject(error),
    );
    signal.removeEventListener('abort', disconnect);
    if (!signal.aborted) await pause(retry++, mishap ?? { askedMs: 0 }, signal);
  }
}
