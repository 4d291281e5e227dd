import type { Consumer } from '@platformatic/kafka';
import { MillraceError } from 'millrace';
import { checkChoice, checkCount } from '../../base/checks.ts';
import { describe } from '../../base/errors.ts';

export const OffsetResetStrategy = {
  EARLIEST: 'EARLIEST',
  LATEST: 'LATEST',
  NONE: 'NONE',
} as const;
export type OffsetResetStrategy = keyof typeof OffsetResetStrategy;

/** Gives an offset for each of a topic's partitions. */
type Lookup = (consumer: Consumer, topic: string) => Promise<number[]>;

// What Kafka takes in place of a time.
const LATEST = -1;
const EARLIEST = -2;

/** Where a source begins when it has no checkpoint, or where it ends. */
export class OffsetsInitializer {
  /** @internal */
  readonly lookUp: Lookup;
  /** @internal */
  readonly needsGroup: boolean;

  private constructor(lookUp: Lookup, needsGroup = false) {
    this.lookUp = lookUp;
    this.needsGroup = needsGroup;
  }

  static earliest(): OffsetsInitializer {
    return new OffsetsInitializer((consumer, topic) => offsetsAt(consumer, topic, EARLIEST));
  }

  static latest(): OffsetsInitializer {
    return new OffsetsInitializer((consumer, topic) => offsetsAt(consumer, topic, LATEST));
  }

  /** The first message stamped at or after this time, or the end of a partition that has none. */
  static timestamp(epochMs: number): OffsetsInitializer {
    checkCount('The timestamp', epochMs ?? null, 0, Number.MAX_SAFE_INTEGER);
    return new OffsetsInitializer(async (consumer, topic) => {
      // In this order, nothing that arrives in between is passed over.
      const ends = await offsetsAt(consumer, topic, LATEST);
      const found = await offsetsAt(consumer, topic, epochMs);
      return ends.map((end, partition) => (found[partition] < 0 ? end : found[partition]));
    });
  }

  /** The group's offsets. A partition that has none, or one that is deleted, is an error, unless `reset` says where to begin. */
  static committedOffsets(reset: OffsetResetStrategy = 'NONE'): OffsetsInitializer {
    checkChoice('The reset strategy', reset, Object.values(OffsetResetStrategy));
    return new OffsetsInitializer(async (consumer, topic) => {
      const firsts = await offsetsAt(consumer, topic, EARLIEST);
      const others = reset === 'LATEST' ? await offsetsAt(consumer, topic, LATEST) : firsts;
      const committed = await committedOffsets(consumer, topic, [...firsts.keys()]);
      const lacks = (offset: number, partition: number): boolean => offset < firsts[partition];
      const lacking = committed.findIndex(lacks);
      if (reset !== 'NONE' || lacking < 0)
        return committed.map((offset, partition) =>
          lacks(offset, partition) ? others[partition] : offset,
        );
      throw new MillraceError(
        `The group ${describe(consumer.groupId)} has no offset for partition ${lacking} of ${describe(topic)} that Kafka still keeps. ` +
          'Give committedOffsets() an OffsetResetStrategy.',
      );
    }, true);
  }
}

/** @internal Negative where the group has none. */
export async function committedOffsets(
  consumer: Consumer,
  topic: string,
  partitions: number[],
): Promise<number[]> {
  const found = await consumer.listCommittedOffsets({ topics: [{ topic, partitions }] });
  return partitions.map((partition) => Number(found.get(topic)?.[partition] ?? -1));
}

async function offsetsAt(consumer: Consumer, topic: string, time: number): Promise<number[]> {
  const found = await consumer.listOffsets({ topics: [topic], timestamp: BigInt(time) });
  return Array.from(found.get(topic) ?? [], Number);
}
