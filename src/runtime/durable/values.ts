// Users' values on their way to and from bytes: a state's, a subtask's, and held records.

import { fromTaggedJson } from '../../base/tagged-json.ts';
import { EncodedKey, identityOf } from '../../batch/encoded-key.ts';
import type { Held } from '../../batch/held.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Listing } from '../../state/catalog.ts';
import type { OperatorStore } from '../../state/operator-store.ts';
import type { StateFormat } from '../../state/state-format.ts';
import { ByteWriter } from '../../storage/bytes.ts';
import { Codec, plainCodec } from '../../storage/codec/codec.ts';
import { GlobalWindow, TimeWindow } from '../../windowing/windows.ts';
import type { SavedValues } from './snapshot.ts';

type MapEntries = Map<unknown, readonly [key: unknown, item: unknown]>;

export function codecFor({ slots }: Plan): Codec {
  return new Codec([
    { name: '$TimeWindow', prototype: TimeWindow.prototype },
    { name: '$GlobalWindow', prototype: GlobalWindow.prototype },
    ...slots.flatMap(({ settings }) => settings.types),
  ]);
}

export function writeState(
  codec: Codec,
  listing: Listing,
  stored: unknown,
  out: ByteWriter,
  of = (): string => '',
): void {
  const { format, pack, owner, ownSteps } = listing;
  const packed = format.kind === 'map' ? new Map((stored as MapEntries).values()) : stored;
  codec.write(pack ? pack(stored) : packed, out, { words: () => owner + of(), ownSteps });
}

export function unpackState(
  { format, unpack }: Pick<Listing, 'format' | 'unpack'>,
  packed: unknown,
): unknown {
  if (format.kind !== 'map') return unpack ? unpack(packed) : packed;
  const entries = [...(packed as Map<unknown, unknown>)];
  return new Map(entries.map((entry) => [entry[0] === null ? null : identityOf(entry[0]), entry]));
}

export function saveValues(
  codec: Codec,
  {
    store,
    held = [],
    owner,
  }: { store: OperatorStore; held?: readonly Held[] | undefined; owner: string },
): SavedValues {
  const out = new ByteWriter();
  const states: { format: StateFormat; count: number }[] = [];
  const pieces: Uint8Array[] = [];
  for (const listing of store.catalog.listings) {
    const stored = listing.column.peek() as unknown[] | MapEntries | undefined;
    if (!stored) continue;
    writeState(codec, listing, stored, out);
    pieces.push(out.take());
    states.push({ format: listing.format, count: 'size' in stored ? stored.size : stored.length });
  }
  const records = held.map(({ key, ...rest }) => ({
    ...rest,
    key: key instanceof EncodedKey ? [key.json] : key,
  }));
  codec.write(records, out, { words: () => `a record that ${owner} holds`, ownSteps: 2 });
  return { states, heldCount: held.length, body: plainCodec.encode([...pieces, out.take()]) };
}

/** Each call makes new objects, so that no two subtasks share any. */
export function readState(codec: Codec, { states, body }: SavedValues, index: number): unknown {
  return unpackState(states[index], codec.decode(plainCodec.decode<Uint8Array[]>(body)[index]));
}

export function readHeld(codec: Codec, { states, body, heldCount }: SavedValues): Held[] {
  if (heldCount === 0) return [];
  return codec
    .decode<Held[]>(plainCodec.decode<Uint8Array[]>(body)[states.length])
    .map((record) => {
      const { key } = record;
      return Array.isArray(key)
        ? { ...record, key: new EncodedKey(fromTaggedJson(key[0])) }
        : record;
    });
}
