// A file or the demo feed as a stream of bytes that can be ended early.

import { feedLines } from './feed.ts';

const CHUNK_BYTES = 1024 * 1024;
const FEED_TICK_MS = 200;
/** So that the charts have something to show at once. */
const FEED_HISTORY_MS = 90_000;

export function fileStream(
  file: File,
  onRead: (bytes: number) => void,
): ReadableStream<Uint8Array> {
  let at = 0;
  const readNext = (): Promise<ArrayBuffer> => {
    at += CHUNK_BYTES;
    const reading = file.slice(at - CHUNK_BYTES, at).arrayBuffer();
    // If it fails, the next pull says so.
    reading.catch(() => {});
    return reading;
  };
  // The disk reads one chunk while the job works on the one before.
  let next = readNext();
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const chunk = new Uint8Array(await next);
    if (chunk.length === 0) return controller.close();
    next = readNext();
    onRead(chunk.length);
    controller.enqueue(chunk);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

export function feedStream(
  stop: AbortSignal,
  onRead: (bytes: number) => void,
): ReadableStream<Uint8Array> {
  let sentUntil = Date.now() - FEED_HISTORY_MS;
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    await new Promise((resolve) => setTimeout(resolve, FEED_TICK_MS));
    if (stop.aborted) return controller.close();
    const now = Date.now();
    // After a long sleep, catching up on all of it would only stall the page.
    const chunk = new TextEncoder().encode(
      feedLines(Math.max(sentUntil, now - FEED_HISTORY_MS), now),
    );
    sentUntil = now;
    onRead(chunk.length);
    controller.enqueue(chunk);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
