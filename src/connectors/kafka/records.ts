// Takes the messages out of a partition's record batches.

import type { RecordsBatch } from '@platformatic/kafka';
import type { ConsumerRecord } from './public-types.ts';

export interface Fetched {
  readonly messages: (ConsumerRecord | Uint8Array)[];
  readonly positions: number[];
  readonly timestamps: number[];
}

export interface Range {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly end: number;
}

// Bits of a batch's attributes.
const HAS_APPEND_TIME = 1 << 3;
const IS_CONTROL = 1 << 5;

/** Markers, aborted messages and gaps left by compaction have offsets too. */
export function offsetAfter(batches: readonly RecordsBatch[], { offset, end }: Range): number {
  const last = batches.at(-1);
  return last
    ? Math.min(Math.max(offset, Number(last.firstOffset) + last.lastOffsetDelta + 1), end)
    : offset;
}

/** A batch may begin before the offset that was asked for. With `isValueOnly`, tombstones are left out. */
export function messagesIn(
  batches: readonly RecordsBatch[],
  { topic, partition, offset: start, end }: Range,
  isValueOnly: boolean,
): Fetched {
  const fetched: Fetched = { messages: [], positions: [], timestamps: [] };
  for (const { attributes, firstOffset, firstTimestamp, maxTimestamp, records } of batches) {
    if (attributes & IS_CONTROL) continue;
    const hasAppendTime = (attributes & HAS_APPEND_TIME) !== 0;
    const [first, firstTime] = [firstOffset, hasAppendTime ? maxTimestamp : firstTimestamp].map(
      Number,
    );
    for (const { offsetDelta, timestampDelta, key, value, headers } of records) {
      const offset = first + offsetDelta;
      if (offset < start || offset >= end || (isValueOnly && !value)) continue;
      const timestamp = hasAppendTime ? firstTime : firstTime + Number(timestampDelta);
      fetched.positions.push(offset);
      // A message with no timestamp has -1.
      fetched.timestamps.push(timestamp < 0 ? Number.NaN : timestamp);
      fetched.messages.push(
        isValueOnly
          ? (value as Uint8Array)
          : {
              topic,
              partition,
              offset,
              timestamp,
              key: copyOf(key),
              value: copyOf(value),
              headers: Object.fromEntries(
                headers.map(([name, bytes]) => [`${name}`, copyOf(bytes)]),
              ),
            },
      );
    }
  }
  return fetched;
}

/** A view would keep the whole response alive, for as long as a window kept its record. */
function copyOf(bytes: Uint8Array | null): Uint8Array | null {
  return bytes && new Uint8Array(bytes);
}
