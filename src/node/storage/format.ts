// The state file, format 1: a file header, then one frame for each commit, with no padding.
// Integers are unsigned and little-endian. Checksums are XXH32 with seed 0.
//
// File header. Later formats keep its size, and the places of the magic, format and checksum.
//    0  8  magic: "MILLRACE"
//    8  4  format
//   12  8  salt: random, and new whenever the file is rewritten
//   20  6  first size: the file's length when it got its name. Nothing within that can be torn.
//   26  4  checksum of bytes 0 to 25
//
// Frame: this header, then the table, then the values in the table's order.
//    0  8  the file's salt
//    8  6  the frame's own offset in the file
//   14  4  length of the table
//   18  6  length of all the values
//   24  4  checksum of the table
//   28  4  checksum of bytes 0 to 27
//
// Table: one entry for each change.
//    0  4  length of the value, or 0xffffffff to delete the name
//    4  4  checksum of the value, or 0 to delete the name
//    8  1  length of the name
//    9     the name, in ASCII
//
// A frame is begun only once all before it is on disk, so only the last can be torn. A frame with
// an empty table changes nothing: closing adds one, to show that the frame before it was finished.

import { StoredStateError } from '../../base/errors.ts';
import { checksum } from '../../storage/checksum.ts';
import { damageError, foreignFileError } from './refusals.ts';

export const FILE_NAME = 'millrace.state';
export const FILE_HEADER_BYTES = 30;
export const FRAME_HEADER_BYTES = 32;
export const SALT_BYTES = 8;

const FORMAT = 1;
const MAGIC = 'MILLRACE';
const DELETED = 0xffffffff;
const WIDE_BYTES = 6;
const CHECKSUM_BYTES = 4;
const FILE_AT = { format: 8, salt: 12, firstSize: 20 };
const FRAME_AT = { offset: 8, tableBytes: 14, valueBytes: 18, tableChecksum: 24 };
const ENTRY_AT = { checksum: 4, nameBytes: 8, name: 9 };

export interface FileHeader {
  readonly salt: Buffer;
  readonly firstSize: number;
}

/** Where the parts of a frame are in the file. */
export interface Frame {
  readonly offset: number;
  readonly tableOffset: number;
  readonly valuesOffset: number;
  readonly end: number;
  readonly tableChecksum: number;
}

export interface ValueSummary {
  readonly length: number;
  readonly checksum: number;
}

/** Null deletes the name. */
export type Entry = readonly [name: string, value: ValueSummary | null];

export function encodeFileHeader({ salt, firstSize }: FileHeader): Buffer {
  const header = Buffer.alloc(FILE_HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.writeUInt32LE(FORMAT, FILE_AT.format);
  header.set(salt, FILE_AT.salt);
  header.writeUIntLE(firstSize, FILE_AT.firstSize, WIDE_BYTES);
  endWithChecksum(header);
  return header;
}

export function decodeFileHeader(header: Buffer, path: string): FileHeader {
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) throw foreignFileError(path);
  if (header.length < FILE_HEADER_BYTES || !endsWithChecksum(header)) throw damageError(path, 0);
  const format = header.readUInt32LE(FILE_AT.format);
  if (format > FORMAT) {
    throw new StoredStateError(
      `${path} is in format ${format}, but this version of Millrace reads only format ${FORMAT}. ` +
        'Nothing was changed. Upgrade Millrace.',
    );
  }
  return {
    salt: Buffer.from(header.subarray(FILE_AT.salt, FILE_AT.salt + SALT_BYTES)),
    firstSize: header.readUIntLE(FILE_AT.firstSize, WIDE_BYTES),
  };
}

/** All of a frame that comes before its values. */
export function encodeFrameHead(salt: Buffer, offset: number, entries: readonly Entry[]): Buffer {
  const tableBytes = entries.reduce((sum, [name]) => sum + entryBytes(name), 0);
  const head = Buffer.alloc(FRAME_HEADER_BYTES + tableBytes);
  let at = FRAME_HEADER_BYTES;
  let valueBytes = 0;
  for (const [name, value] of entries) {
    head.writeUInt32LE(value?.length ?? DELETED, at);
    head.writeUInt32LE(value?.checksum ?? 0, at + ENTRY_AT.checksum);
    head[at + ENTRY_AT.nameBytes] = name.length;
    head.write(name, at + ENTRY_AT.name, 'latin1');
    at += entryBytes(name);
    valueBytes += value?.length ?? 0;
  }
  head.set(salt);
  head.writeUIntLE(offset, FRAME_AT.offset, WIDE_BYTES);
  head.writeUInt32LE(tableBytes, FRAME_AT.tableBytes);
  head.writeUIntLE(valueBytes, FRAME_AT.valueBytes, WIDE_BYTES);
  head.writeUInt32LE(checksum(head.subarray(FRAME_HEADER_BYTES)), FRAME_AT.tableChecksum);
  endWithChecksum(head.subarray(0, FRAME_HEADER_BYTES));
  return head;
}

/** Gives nothing unless these bytes are a frame header of the file that has this salt. */
export function decodeFrameHeader(header: Buffer, salt: Buffer): Frame | undefined {
  if (header.length < FRAME_HEADER_BYTES || !endsWithChecksum(header)) return undefined;
  if (salt.compare(header, 0, SALT_BYTES) !== 0) return undefined;
  const offset = header.readUIntLE(FRAME_AT.offset, WIDE_BYTES);
  const tableOffset = offset + FRAME_HEADER_BYTES;
  const valuesOffset = tableOffset + header.readUInt32LE(FRAME_AT.tableBytes);
  const end = valuesOffset + header.readUIntLE(FRAME_AT.valueBytes, WIDE_BYTES);
  const tableChecksum = header.readUInt32LE(FRAME_AT.tableChecksum);
  return { offset, tableOffset, valuesOffset, end, tableChecksum };
}

/** Gives nothing unless these bytes are that frame's table. */
export function decodeTable(table: Buffer, frame: Frame): Entry[] | undefined {
  if (checksum(table) !== frame.tableChecksum) return undefined;
  const entries: Entry[] = [];
  for (let at = 0; at < table.length; ) {
    const end = at + ENTRY_AT.name + table[at + ENTRY_AT.nameBytes];
    const length = table.readUInt32LE(at);
    entries.push([
      table.toString('latin1', at + ENTRY_AT.name, end),
      length === DELETED ? null : { length, checksum: table.readUInt32LE(at + ENTRY_AT.checksum) },
    ]);
    at = end;
  }
  return entries;
}

export function entryBytes(name: string): number {
  return ENTRY_AT.name + name.length;
}

function endWithChecksum(header: Buffer): void {
  const at = header.length - CHECKSUM_BYTES;
  header.writeUInt32LE(checksum(header.subarray(0, at)), at);
}

function endsWithChecksum(header: Buffer): boolean {
  const at = header.length - CHECKSUM_BYTES;
  return header.readUInt32LE(at) === checksum(header.subarray(0, at));
}
