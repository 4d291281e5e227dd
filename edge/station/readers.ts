// Those who follow an output. A Durable Object cannot see how much a socket has yet to send, so now and
// then a reader is asked to *confirm* a message by sending its cursor back. One that falls too far behind is
// cut off, and can come back with the cursor of the last message that it has read.

import { grouped, messageOf } from '../../src/base/errors.ts';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import type { OutputLog } from '../../src/runtime/output-log.ts';
import { HttpError } from '../http/http-error.ts';

/** What a message ends with if it is to be confirmed. */
export const CONFIRM = ',"confirm":true}';
/** WebSocket's codes for "service restart" and "try again later". */
const [RESTARTING, CUT_OFF] = [1012, 1013];
const MEBIBYTE = 2 ** 20;
/** A reader may have this much unread for as long as it likes, and a burst for a short while. */
const ALLOWANCES = {
  public: { steady: MEBIBYTE, burst: 8 * MEBIBYTE },
  trusted: { steady: 8 * MEBIBYTE, burst: 24 * MEBIBYTE },
};
const BURST_MS = 5000;
const MOST_PUBLIC_READERS = 1000;
const PAGE_ROWS = 1000;

export interface Watch {
  readonly output: string;
  /** A cursor, `NOW`, or nothing for the oldest row kept. */
  readonly after: string | undefined;
  readonly isPublic: boolean;
}

/** All that is known of a reader is on its socket, where it outlasts hibernation. */
interface Reading {
  readonly output: string;
  readonly isPublic: boolean;
  cursor: string;
  /** In characters. */
  unread: number;
  /** The message that it has been asked to confirm. */
  asked?: { readonly cursor: string; readonly unread: number; readonly time: number } | undefined;
}

export interface Socket {
  send(text: string): void;
  close(code: number, reason: string): void;
  serializeAttachment(reading: Reading | null): void;
  deserializeAttachment(): Reading | null;
}

export function pageJson(rows: readonly unknown[], cursor: string): string {
  return `{"rows":${rowsJson(rows)},"cursor":"${cursor}"}`;
}

/** A row that cannot be written must not keep its readers from all those after it. */
function rowsJson(rows: readonly unknown[]): string {
  try {
    return toTaggedJson(rows);
  } catch (error) {
    if (rows.length === 1) return JSON.stringify([{ $error: messageOf(error) }]);
    return `[${rows.map((row) => rowsJson([row]).slice(1, -1))}]`;
  }
}

export class Readers {
  readonly #sockets: () => Iterable<Socket>;

  constructor(sockets: () => Iterable<Socket>) {
    this.#sockets = sockets;
  }

  checkRoom({ isPublic }: Watch): void {
    if (
      !isPublic ||
      this.#all().filter(([, reading]) => reading.isPublic).length < MOST_PUBLIC_READERS
    )
      return;
    throw new HttpError(
      429,
      `At most ${grouped(MOST_PUBLIC_READERS)} of the public can follow outputs at once. Try again later.`,
    );
  }

  add(socket: Socket, { output, isPublic }: Watch, log: OutputLog, cursor: string): void {
    const reading: Reading = { output, isPublic, cursor, unread: 0 };
    socket.serializeAttachment(reading);
    while (reading.cursor !== log.end) {
      const isSent = this.#send(socket, reading, () => {
        const page = log.read(reading.cursor, PAGE_ROWS);
        return [pageJson(page.rows, page.cursor), page.cursor];
      });
      if (!isSent) return;
    }
  }

  readonly publish = (output: string, rows: readonly unknown[], cursor: string): void => {
    let text: string | undefined;
    for (const [socket, reading] of this.#all()) {
      if (reading.output !== output) continue;
      this.#send(socket, reading, () => {
        text ??= pageJson(rows, cursor);
        return [text, cursor];
      });
    }
  };

  /** For when rows may be published that they would not get. */
  dismiss(): void {
    for (const [socket, { cursor }] of this.#all()) close(socket, RESTARTING, cursor);
  }

  #all(): (readonly [Socket, Reading])[] {
    return [...this.#sockets()].flatMap((socket) => {
      const reading = socket.deserializeAttachment();
      return reading ? [[socket, reading] as const] : [];
    });
  }

  /** Says whether the reader is still there. */
  #send(socket: Socket, reading: Reading, next: () => [text: string, cursor: string]): boolean {
    const { steady, burst } = ALLOWANCES[reading.isPublic ? 'public' : 'trusted'];
    const isOverdue = Date.now() - (reading.asked?.time ?? Infinity) > BURST_MS;
    try {
      if (reading.unread > (isOverdue ? steady : burst)) {
        throw new Error(
          'This reader has fallen too far behind, or has not confirmed a message that asked for it. ' +
            'Connect again with the cursor as "after".',
        );
      }
      const [text, cursor] = next();
      reading.unread += text.length;
      const asks = !reading.asked && reading.unread > steady / 8;
      socket.send(asks ? text.slice(0, -1) + CONFIRM : text);
      reading.cursor = cursor;
      if (asks) reading.asked = { cursor, unread: reading.unread, time: Date.now() };
      socket.serializeAttachment(reading);
      return true;
    } catch (error) {
      close(
        socket,
        CUT_OFF,
        reading.cursor,
        JSON.stringify({ error: messageOf(error), cursor: reading.cursor }),
      );
      return false;
    }
  }
}

/** Takes what a reader has sent. */
export function confirm(socket: Socket, message: unknown): void {
  const reading = socket.deserializeAttachment();
  if (!reading?.asked || message !== reading.asked.cursor) return;
  socket.serializeAttachment({
    ...reading,
    unread: reading.unread - reading.asked.unread,
    asked: undefined,
  });
}

export function close(socket: Socket, code: number, cursor: string, lastWords?: string): void {
  try {
    socket.serializeAttachment(null);
    if (lastWords) socket.send(lastWords);
    socket.close(code, cursor);
  } catch {
    // It has closed already.
  }
}
