// Server-sent events, made of the messages of a WebSocket. That way no request stays open at the Durable
// Object, which can hibernate while people listen.

import { Signal } from '../../src/base/signal.ts';
import { CONFIRM, type Watch } from '../station/readers.ts';
import type { Backend } from './backend.ts';
import { UNCACHED } from './http-error.ts';
import { CURSOR_HEADER, HEARTBEAT_MS } from './protocol.ts';

const utf8 = new TextEncoder();

export async function eventStream(backend: Backend, watch: Watch): Promise<Response> {
  const waiting: string[] = [];
  const news = new Signal();
  let isOver = false;
  const line = await backend.listen(watch, {
    onMessage(text) {
      waiting.push(text);
      news.notify();
    },
    onClose() {
      isOver = true;
      news.notify();
    },
  });

  /** Nothing once the stream has ended. */
  async function nextEvent(): Promise<string | undefined> {
    if (waiting.length === 0 && !isOver) {
      const heartbeat = setTimeout(() => news.notify(), HEARTBEAT_MS);
      await news.wait();
      clearTimeout(heartbeat);
    }
    const text = waiting.shift();
    if (text === undefined) return isOver ? undefined : ':\n\n';
    if (text.startsWith('{"error"')) return `event: cut-off\ndata: ${text}\n\n`;
    const wantsConfirming = text.endsWith(CONFIRM);
    const data = wantsConfirming ? `${text.slice(0, -CONFIRM.length)}}` : text;
    const cursor = data.slice(data.lastIndexOf(':"') + 2, -2);
    if (wantsConfirming && !isOver) line.send(cursor);
    return `id: ${cursor}\ndata: ${data}\n\n`;
  }

  const events: UnderlyingDefaultSource<Uint8Array> = {
    start: (controller) => controller.enqueue(utf8.encode(`retry: 1000\nid: ${line.cursor}\n\n`)),
    async pull(controller) {
      const event = await nextEvent();
      if (event === undefined) controller.close();
      else controller.enqueue(utf8.encode(event));
    },
    cancel() {
      line.close();
      news.notify();
    },
  };
  const headers = {
    'content-type': 'text/event-stream',
    [CURSOR_HEADER]: line.cursor,
    ...UNCACHED,
  };
  return new Response(new ReadableStream(events, { highWaterMark: 0 }), { headers });
}
