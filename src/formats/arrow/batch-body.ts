// A batch's metadata lists a node for each field, parents before their children, and in the same
// order the regions of the body that hold their buffers.

import { CompressionType, type DataType, Type, UnionMode } from '@uwdata/flechette';
import { type FlatTable, viewOf } from './flatbuffer.ts';
import { decompressLz4, MOST_LZ4_RATIO } from './lz4.ts';
import { type Message, VERSION_5 } from './message.ts';
import { childrenOf } from './schema.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge, Unreadable } from './unreadable.ts';

const BATCH = { length: 0, nodes: 1, regions: 2, compression: 3, dataBufferCounts: 4 };
/** Nulls and runs take no room, so only this keeps a false count of them from taking for ever. */
const MOST_BODILESS_VALUES = 2 ** 24;
const NOT_COMPRESSED = -1;

/** One field's part of a batch. Its buffers are in bounds, and nothing in them has been looked at. */
export interface FieldData {
  readonly type: DataType;
  readonly length: number;
  readonly nullCount: number;
  readonly children: readonly FieldData[];
  readonly bufferCount: number;
  /** Decompresses it, if need be. */
  buffer(index: number): Uint8Array;
}

export class BatchBody {
  readonly length: number;
  readonly columns: readonly FieldData[];
  readonly #body: Uint8Array;
  readonly #version: number;
  readonly #isCompressed: boolean;
  readonly #nodes: Iterator<number>;
  readonly #regions: Iterator<number>;
  readonly #dataBufferCounts: Iterator<number>;
  #decompressedBytes = 0;

  constructor(batch: FlatTable, { body, version }: Message, types: readonly DataType[]) {
    const compression = batch.table(BATCH.compression);
    if (compression && compression.integer(0, 1) !== CompressionType.LZ4_FRAME) {
      throw new Unreadable(
        'The Arrow data is compressed with Zstandard, which Millrace does not read. Write it ' +
          "uncompressed or with LZ4, as by compression='lz4' in pyarrow, pandas and Polars.",
      );
    }
    this.#body = body;
    this.#version = version;
    this.#isCompressed = compression !== undefined;
    this.#nodes = batch.longs(BATCH.nodes, 2).values();
    this.#regions = batch.longs(BATCH.regions, 2).values();
    this.#dataBufferCounts = batch.longs(BATCH.dataBufferCounts, 1).values();
    this.length = this.#checkedLength(batch.integer(BATCH.length, 8));
    this.columns = types.map((type) => this.#takeField(type));
    if (!this.#nodes.next().done) throw misfit();
    if (this.columns.some(({ length }) => length !== this.length))
      throw damaged('the columns of a batch differ in length');
  }

  #takeField(type: DataType): FieldData {
    const [length, nullCount] = [this.#checkedLength(next(this.#nodes)), next(this.#nodes)];
    const isView = type.typeId === Type.Utf8View || type.typeId === Type.BinaryView;
    // Unions once had a validity buffer.
    if (type.typeId === Type.Union && this.#version < VERSION_5) this.#takeRegion();
    const bufferCount = bufferCountOf(type) + (isView ? next(this.#dataBufferCounts) : 0);
    const regions: Uint8Array[] = [];
    while (regions.length < bufferCount) regions.push(this.#takeRegion());
    const children = childrenOf(type).map((child) => this.#takeField(child.type));
    const buffer = (index: number): Uint8Array => this.#decompressed(regions[index]);
    return { type, length, nullCount, children, bufferCount, buffer };
  }

  #takeRegion(): Uint8Array {
    const [offset, length] = [next(this.#regions), next(this.#regions)];
    if (length > 0 && offset + length > this.#body.length)
      throw damaged('a buffer lies outside its batch');
    return this.#body.subarray(offset, offset + length);
  }

  #checkedLength(length: number): number {
    const bits = 8 * this.#body.length * (this.#isCompressed ? MOST_LZ4_RATIO : 1);
    if (length < 0 || length > Math.min(MOST_BODILESS_VALUES + bits, 2 ** 31 - 1))
      throw damaged('a batch claims more values than it can hold');
    return length;
  }

  #decompressed(region: Uint8Array): Uint8Array {
    if (!this.#isCompressed || region.length === 0) return region;
    if (region.length < 8) throw damaged('a compressed buffer has no length');
    const length = Number(viewOf(region).getBigInt64(0, true));
    if (length === NOT_COMPRESSED) return region.subarray(8);
    this.#decompressedBytes += length;
    if (this.#decompressedBytes > MAX_BATCH_BYTES) throw tooLarge('A decompressed record batch');
    return decompressLz4(region.subarray(8), length);
  }
}

function next(numbers: Iterator<number>): number {
  const { value, done } = numbers.next();
  if (done || value < 0) throw misfit();
  return value;
}

function misfit(): Unreadable {
  return damaged('a batch does not fit the schema');
}

function bufferCountOf(type: DataType): number {
  switch (type.typeId) {
    case Type.Null:
    case Type.RunEndEncoded:
      return 0;
    case Type.Struct:
    case Type.FixedSizeList:
      return 1;
    case Type.Union:
      return type.mode === UnionMode.Dense ? 2 : 1;
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Binary:
    case Type.LargeBinary:
    case Type.ListView:
    case Type.LargeListView:
      return 3;
    default:
      return 2;
  }
}
