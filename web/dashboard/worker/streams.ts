// A file or the demo feed as a stream of bytes that can be ended early.

import { slices } from '../../../src/sources/blob-slices.ts';
import { feedLines } from './feed.ts';

const FEED_TICK_MS = 200;
/** So that the charts have something to show at once. */
const FEED_HISTORY_MS = 90_000;

export function fileStream(
  file: File,
  onRead: (bytes: number) => void,
): ReadableStream<Uint8Array> {
  const chunks = slices(file, file.name);
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const { value: chunk, done } = await chunks.next();
    if (done) return controller.close();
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
