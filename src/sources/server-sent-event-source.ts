import { createParser, type EventSourceMessage } from 'eventsource-parser';
import type { WebSource } from '../api/sources.ts';
import { checkCount, checkOptions } from '../base/checks.ts';
import { describe, grouped, JobError } from '../base/errors.ts';
import { recordParcels } from '../formats/in-memory.ts';
import type { Parcel } from '../formats/parcel.ts';
import { type Answer, Endpoint } from './endpoint.ts';
import { Reconnection } from './reconnection.ts';
import { type Bookmark, resumableFeed } from './resumable-feed.ts';
import { webSource } from './web-source.ts';

const KIND = 'serverSentEvents';
const EVENT_STREAM = 'text/event-stream';
const MOST_EVENT_CHARACTERS = 16_777_216;

export interface ServerSentEvent {
  /** `'message'` unless the server names another type. */
  readonly event: string;
  readonly data: string;
  /** Its own id, or else the last that came before it. It is empty if there has been none. */
  readonly id: string;
}

export interface ServerSentEventSourceOptions {
  /** What `fetch` takes, such as headers, but no `signal`. */
  readonly request?: RequestInit;
  /** How many times in a row to connect again. The default is for ever. */
  readonly maxRetries?: number;
}

interface EventBookmark extends Bookmark {
  /** Absent until the server has given one. An empty one takes back those before. */
  readonly lastId: string | undefined;
  readonly records: number;
}

/**
 * The events of a `text/event-stream`. The last id is part of each checkpoint.
 * @example
 * env.addSource(serverSentEventSource('/changes')).map(({ data }) => JSON.parse(data));
 */
export function serverSentEventSource(
  url: string | URL,
  options: ServerSentEventSourceOptions = {},
): WebSource<ServerSentEvent> {
  const where = 'serverSentEventSource()';
  checkOptions(where, options, ['request', 'maxRetries']);
  const { request, maxRetries } = options;
  checkCount('The option maxRetries', maxRetries, 0);
  const endpoint = new Endpoint(where, url, request);
  const { label } = endpoint;

  return webSource({ kind: KIND, label, isBounded: false }, (context) =>
    resumableFeed<EventBookmark>(context, {
      kind: KIND,
      isLive: true,
      read(stored, signal) {
        const reconnection = new Reconnection(maxRetries, context, signal);
        let { lastId, records = 0 } = stored ?? {};
        async function* read(answer: Answer): AsyncGenerator<Parcel> {
          for await (const messages of messagesIn(answer, label, reconnection)) {
            const [first, ids] = [records, [lastId]];
            const events = messages.map(({ event = 'message', data, id }): ServerSentEvent => {
              lastId = id ?? lastId;
              ids.push(lastId);
              return { event, data, id: lastId ?? '' };
            });
            for (const parcel of recordParcels(events, context.batchSize)) {
              const start = records;
              records += parcel.records.length;
              const bookmarkAt = (taken: number): EventBookmark => {
                return { kind: KIND, lastId: ids[start - first + taken], records: start + taken };
              };
              yield { ...parcel, positionOf: (index) => start + index + 1, bookmarkAt };
            }
          }
        }
        const prepare = (headers: Headers): void => {
          if (!headers.has('accept')) headers.set('accept', EVENT_STREAM);
          if (lastId) headers.set('last-event-id', asHeader(lastId));
          else if (lastId === '') headers.delete('last-event-id');
        };
        return endpoint.follow({ reconnection, signal, prepare, read });
      },
    }),
  );
}

/** The events that each chunk completes. One that the end cuts short is dropped, as the standard says. */
async function* messagesIn(
  { headers, chunks }: Answer,
  label: string,
  reconnection: Reconnection,
): AsyncGenerator<EventSourceMessage[]> {
  const type = headers.get('content-type')?.split(';')[0].trim().toLowerCase() ?? '';
  if (type !== EVENT_STREAM) {
    throw new JobError(
      `${label} answered with the Content-Type ${describe(type)}, not "${EVENT_STREAM}". Check the ` +
        'URL, or for a stream of lines use fetchSource() with live: true.',
    );
  }
  const messages: EventSourceMessage[] = [];
  let isTooLong = false;
  const parser = createParser({
    maxBufferSize: MOST_EVENT_CHARACTERS,
    onEvent(message) {
      isTooLong ||= message.data.length > MOST_EVENT_CHARACTERS;
      if (!isTooLong) messages.push(message);
    },
    onRetry(delayMs) {
      reconnection.askedMs = delayMs;
    },
    onError(error) {
      isTooLong ||= error.type === 'max-buffer-size-exceeded';
    },
  });
  const decoder = new TextDecoder();
  let isAfterReturn = false;
  for await (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true });
    if (text === '') continue;
    // The parser would hold a line that ends in CR back, to see whether LF follows.
    const fresh = isAfterReturn ? text.replace(/^\n/, '') : text;
    isAfterReturn = text.endsWith('\r');
    parser.feed(isAfterReturn ? `${fresh}\n` : fresh);
    yield messages.splice(0);
    if (isTooLong) {
      throw new JobError(
        `${label} sent an event of over ${grouped(MOST_EVENT_CHARACTERS)} characters. Check that ` +
          'the server ends each event with an empty line.',
      );
    }
  }
}

/** An id is sent as UTF-8. Standard headers take a character for each byte, but workerd's take text. */
function asHeader(id: string): string {
  try {
    new Headers({ probe: '€' });
    return id;
  } catch {
    return Array.from(new TextEncoder().encode(id), (byte) => String.fromCharCode(byte)).join('');
  }
}
