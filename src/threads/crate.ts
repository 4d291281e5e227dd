// A batch on its way between threads or shards.

import { fromTaggedJson } from '../base/tagged-json.ts';
import { readWtf8 } from '../base/wtf8.ts';
import type { Batch } from '../batch/batch.ts';
import { type Column, numberColumn, scannedColumn } from '../batch/column.ts';
import { EncodedKey } from '../batch/encoded-key.ts';
import { Faults } from '../batch/faults.ts';
import { columnRecords } from '../batch/records.ts';
import { select } from '../batch/selector.ts';
import { HASH_CODE_BYTES, MARK_WIDTH, NULL, NUMBER } from '../kernel/abi.ts';
import type { Cells } from '../kernel/instance.ts';
import type { Step } from '../plan/plan.ts';
import type { Codec } from '../storage/codec/codec.ts';
import type { Cargo } from './link.ts';
import { type PackedRecords, packRecords, unpackRecords } from './packed-records.ts';

export interface Crate extends Omit<Batch, 'records' | 'keys'> {
  readonly length: number;
  readonly keys?: Cells | undefined;
  /** Without these, a record has no fields but its measures. */
  readonly records?: PackedRecords;
  readonly measures?: ReadonlyMap<string, Cells>;
}

/** What `step` takes. A window in a kernel needs only its numbers, unless it may refuse a record. */
export function packInput(batch: Batch, step: Step, cargo: Cargo, codec: Codec): Crate {
  const measures = measuresFor(step, batch, cargo);
  return measures ? { ...frameOf(batch, cargo), measures } : packWhole(batch, step, cargo, codec);
}

export function packWhole(batch: Batch, { name }: Step, cargo: Cargo, codec: Codec): Crate {
  const records = packRecords(batch.records, cargo, { codec, step: name });
  return { ...frameOf(batch, cargo), records };
}

/** Enough to count a batch that nothing in the other thread takes. */
export function packCounts({ records, marks }: Batch): Crate {
  return { length: records.length, positions: new Int32Array(), marks: marks.slice(-MARK_WIDTH) };
}

export function unpack({ length, keys, records, measures, ...rest }: Crate, codec: Codec): Batch {
  const batch = { ...rest, keys: keys && unpackColumn(keys) };
  if (records) return { ...batch, records: unpackRecords(records, length, codec) };
  const columns = [...(measures?.values() ?? [])];
  const columnAt = (field: number): Column => unpackColumn(columns[field]);
  return { ...batch, records: columnRecords(length, [...(measures?.keys() ?? [])], columnAt) };
}

/** It must hold only keys, numbers or nulls. */
export function packColumn({ kinds, values, text }: Cells, cargo: Cargo): Cells {
  return { kinds: kinds && cargo.copy(kinds), values: cargo.copy(values), text: cargo.copy(text) };
}

export function unpackColumn(cells: Cells): Column {
  if (!cells.kinds) return numberColumn(cells.values);
  return scannedColumn(cells, (index) => {
    const [start, size] = new Uint32Array(cells.values.buffer, index * 8, 2);
    const json = readWtf8(cells.text, start + HASH_CODE_BYTES, start + size);
    return new EncodedKey(fromTaggedJson(json));
  });
}

function frameOf(batch: Batch, cargo: Cargo): Crate {
  const { records, positions, marks, timestamps, hasOddTimes, keys, sides } = batch;
  return {
    length: records.length,
    positions: cargo.copy(positions),
    marks: cargo.copy(marks),
    timestamps: timestamps && cargo.copy(timestamps),
    hasOddTimes,
    keys: keys && packColumn(keys, cargo),
    sides: sides && cargo.copy(sides),
  };
}

function measuresFor(
  { node, inKernel }: Step,
  { records, timestamps, hasOddTimes }: Batch,
  cargo: Cargo,
): Map<string, Cells> | undefined {
  if (node.kind !== 'window' || !inKernel || !node.reads) return undefined;
  if (hasOddTimes || !timestamps) return undefined;
  const measures = new Map<string, Cells>();
  for (const [selector] of node.reads) {
    if (selector === undefined || measures.has(selector as string)) continue;
    if (typeof selector !== 'string') return undefined;
    const faults = new Faults();
    const column = select(records, selector, faults, 'an aggregate');
    if (faults.size > 0 || column.seen & ~(NUMBER | NULL)) return undefined;
    measures.set(selector, packColumn({ ...column, text: new Uint8Array() }, cargo));
  }
  return measures;
}
