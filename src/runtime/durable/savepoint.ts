// A savepoint is a series of envelopes named savepoint/0, savepoint/1 and so on. The first has the
// snapshot and the remembered ids. The rest are blocks of entries: those of each subtask that has
// keys in turn, as many as its count says.

import { StoredStateError } from '../../base/errors.ts';
import type { Progress } from '../../base/turns.ts';
import { type Bytes, ByteWriter, joined } from '../../storage/bytes.ts';
import { checksum } from '../../storage/checksum.ts';
import { plainCodec } from '../../storage/codec/codec.ts';
import { damaged, isSealed, seal, sealedSize, unseal } from '../../storage/envelope.ts';
import { type Entry, entriesIn, hasState } from '../../storage/runs/entry.ts';
import type { EntrySource } from './import-keys.ts';
import type { RememberedId, SavedKeys, Snapshot } from './snapshot.ts';

const BLOCK_BYTES = 256 * 1024;

interface Contents {
  readonly snapshot: Snapshot;
  readonly ids: readonly RememberedId[];
}

export interface Savepoint extends Contents {
  readonly checksum: number;
  readonly entries: EntrySource;
}

export async function writeSavepoint(
  { snapshot, ids }: Contents,
  source: EntrySource,
): Promise<Bytes> {
  const own = structuredClone({ ...snapshot, hostSinks: [] });
  const originals = keysIn(snapshot);
  const blocks: Uint8Array[] = [];
  const out = new ByteWriter();
  const endBlock = (): void => {
    if (out.length > 0) blocks.push(seal(nameOf(blocks.length + 1), out.written));
    out.length = 0;
  };
  for (const [index, keys] of keysIn(own).entries()) {
    Object.assign(keys, { runs: [], count: 0 });
    await source(originals[index], (entry): undefined => {
      if (!hasState(entry)) return;
      out.bytes(entry);
      keys.count++;
      if (out.length >= BLOCK_BYTES) endBlock();
    });
    endBlock();
  }
  for (const { subtasks } of own.steps) for (const { values } of subtasks) delete values.part;
  return joined([seal(nameOf(0), plainCodec.encode({ snapshot: own, ids })), ...blocks]);
}

/** It checks all of it first. */
export function readSavepoint(given: Uint8Array): Savepoint {
  const bytes = new Uint8Array(given.buffer, given.byteOffset, given.byteLength);
  if (!isSealed(bytes)) {
    throw new StoredStateError(
      'This is not a savepoint. Give the bytes that savepoint() gave, unchanged.',
    );
  }
  let [at, number] = [0, 0];
  const next = (): Uint8Array => {
    const sealed =
      at < bytes.length ? bytes.subarray(at, at + sealedSize(bytes.subarray(at))) : undefined;
    at += sealed?.length ?? 0;
    return unseal(nameOf(number++), sealed);
  };
  const contents = plainCodec.decode<Contents>(next());
  const blocks = new Map<SavedKeys, Uint8Array[]>();
  for (const keys of keysIn(contents.snapshot)) {
    const own: Uint8Array[] = [];
    for (let left = keys.count; left > 0; left -= [...entriesIn(own[own.length - 1])].length)
      own.push(next());
    blocks.set(keys, own);
  }
  if (at < bytes.length) throw damaged('the savepoint', 'goes on past its end');

  const entries = async (keys: SavedKeys, visit: (entry: Entry) => Progress): Promise<void> => {
    for (const block of blocks.get(keys) ?? []) {
      for (const entry of entriesIn(block)) {
        const visiting = visit(entry);
        if (visiting) await visiting;
      }
    }
  };
  return { ...contents, checksum: checksum(bytes), entries };
}

function keysIn({ steps }: Snapshot): SavedKeys[] {
  return steps.flatMap(({ subtasks }) => subtasks.flatMap(({ keyed }) => keyed ?? []));
}

function nameOf(number: number): string {
  return `savepoint/${number}`;
}
