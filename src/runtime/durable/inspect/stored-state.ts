// A savepoint or a storage's contents, seen alike, for reading only.

import type { Codec } from '../../../storage/codec/codec.ts';
import { RunStack } from '../../../storage/runs/run-stack.ts';
import type { OpenStorage } from '../../../storage/storage.ts';
import { Vault } from '../../../storage/vault.ts';
import { OutputLog } from '../../output-log.ts';
import { Archive } from '../archive.ts';
import { BRIEF_ID_PAGES, ID_PAGES, IdPages } from '../id-pages.ts';
import type { EntrySource } from '../import-keys.ts';
import type { LogRecord } from '../input-log.ts';
import { Outbox, type Spans } from '../outbox.ts';
import { readSavepoint } from '../savepoint.ts';
import type { RememberedId, Snapshot } from '../snapshot.ts';

const VALUES_READ_AT_ONCE = 16;

export interface StoredState {
  readonly kind: 'savepoint' | 'storage';
  readonly snapshot: Snapshot;
  readonly entries: EntrySource;
  /** Those of the log too. */
  readonly ids: readonly RememberedId[];
  /** The outputs' rows, as of the end of the log. */
  readonly spans: Spans;
  readonly bytes: number;
  readLog(): AsyncIterable<LogRecord> | Iterable<LogRecord>;
  /** Decodes the rows that these outputs have stored, and throws if any are missing. */
  checkRows(outputs: readonly string[], codec: Codec): Promise<unknown>;
}

export function stateOfSavepoint(bytes: Uint8Array): StoredState {
  const { snapshot, entries, ids } = readSavepoint(bytes);
  const none = { spans: new Map(), readLog: () => [], checkRows: async () => {} };
  return { ...none, kind: 'savepoint', snapshot, entries, ids, bytes: bytes.length };
}

/** Checks every value's checksum. Gives nothing if the storage has no checkpoint. */
export async function stateOfStorage(storage: OpenStorage): Promise<StoredState | undefined> {
  const vault = await Vault.of(storage);
  const archive = await Archive.open(vault, false);
  const { latest } = archive;
  if (!latest) return undefined;
  const bytes = await sizeOfAll(vault);
  const ids = [
    await new IdPages(vault, ID_PAGES, Infinity).restore(latest.ids),
    await new IdPages(vault, BRIEF_ID_PAGES, Infinity).restore(latest.briefIds),
  ];
  let { spans } = latest;
  for await (const record of archive.readLog()) {
    ({ spans } = record);
    for (const stretch of record.stretches) ids.push([...stretch.ids]);
  }
  return {
    kind: 'storage',
    snapshot: latest.snapshot,
    entries: ({ runs }, visit) => new RunStack(archive, runs).forEach(visit),
    ids: ids.flat(),
    spans,
    bytes,
    readLog: () => archive.readLog(),
    checkRows(outputs, codec) {
      const logs = new Map(outputs.map((name) => [name, new OutputLog(name, 0, () => {})]));
      return new Outbox({ vault, codec, logs, deliver() {} }).restore(spans, latest.identity);
    },
  };
}

async function sizeOfAll(vault: Vault): Promise<number> {
  let bytes = 0;
  for (let first = 0; first < vault.names.length; first += VALUES_READ_AT_ONCE) {
    const values = await vault.read(vault.names.slice(first, first + VALUES_READ_AT_ONCE));
    for (const { length } of values) bytes += length;
  }
  return bytes;
}
