// A file source's bookmark holds fingerprints and unread bytes. Only its paths and offsets are shown.

import type { Inventory } from '../../runtime/durable/inspect/inventory.ts';
import { isWatchBookmark, marksIn } from '../connectors/watch-bookmark.ts';

export interface FileOffset {
  readonly path: string;
  readonly bytes: number;
}

export function withReadableBookmarks(inventory: Inventory): Inventory {
  const steps = inventory.steps.map((step) => ({
    ...step,
    offsets: step.offsets.map((offset) => ({ ...offset, bookmark: readable(offset.bookmark) })),
  }));
  return { ...inventory, steps };
}

/** Takes a bookmark that has been made readable. */
export function filesIn(bookmark: unknown): readonly FileOffset[] {
  return (bookmark as { files?: FileOffset[] } | undefined)?.files ?? [];
}

function readable(bookmark: unknown): unknown {
  if (!isWatchBookmark(bookmark)) return bookmark;
  return { files: marksIn(bookmark).map(({ path, seen }) => ({ path, bytes: seen.length })) };
}
