// A file source's bookmark holds fingerprints and unread bytes. Only its paths and offsets are shown.

import type { Inventory } from '../../runtime/durable/inspect/inventory.ts';
import { isWatchBookmark, marksIn } from '../connectors/watch-bookmark.ts';
import { type PortBookmark, marksIn as portMarksIn } from '../resume/file-marks.ts';

export interface FileOffset {
  readonly path: string;
  readonly bytes: number;
  /** These two are absent for a file that is watched. */
  readonly records?: number;
  readonly isDone?: boolean;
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
  if (isWatchBookmark(bookmark))
    return { files: marksIn(bookmark).map(({ path, seen }) => ({ path, bytes: seen.length })) };
  const port = bookmark as PortBookmark | undefined;
  if (!port?.files) return bookmark;
  // The file that is being read is the one that matters most.
  const marks = portMarksIn(port).toReversed();
  return {
    files: marks.map(({ path, read, records, isDone }) => {
      return { path, bytes: read.bytes, records, isDone };
    }),
  };
}
