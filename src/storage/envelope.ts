// Every stored value, and every part of a savepoint, is in an envelope:
//
//   "MLRC", u32 checksum, u32 format, u32 size of the body, body
//
// The checksum covers all that follows it, and is seeded with the checksum of the value's name, so
// that one value cannot pass for another. The envelope itself is the same in every format.

import { StoredStateError } from '../base/errors.ts';
import { type Bytes, wordAt } from './bytes.ts';
import { checksum } from './checksum.ts';

export const FORMAT = 1;
const MAGIC = 0x43524c4d;
const [CHECKSUM_AT, FORMAT_AT, SIZE_AT, BODY_AT] = [4, 8, 12, 16];
const utf8 = new TextEncoder();

export function seal(name: string, body: Uint8Array, format = FORMAT): Bytes {
  const sealed = new Uint8Array(BODY_AT + body.length);
  const view = new DataView(sealed.buffer);
  view.setUint32(0, MAGIC, true);
  view.setUint32(FORMAT_AT, format, true);
  view.setUint32(SIZE_AT, body.length, true);
  sealed.set(body, BODY_AT);
  view.setUint32(CHECKSUM_AT, checksumOf(name, sealed), true);
  return sealed;
}

export function isSealed(bytes: Uint8Array): boolean {
  return wordAt(bytes, 0) === MAGIC;
}

/** The size of the envelope that the bytes start with. */
export function sealedSize(bytes: Uint8Array): number {
  return BODY_AT + wordAt(bytes, SIZE_AT);
}

/** Gives the body. */
export function unseal(name: string, sealed: Uint8Array | undefined): Uint8Array {
  if (!sealed) throw damaged(name, 'is missing');
  const isWhole = isSealed(sealed) && sealedSize(sealed) === sealed.length;
  if (!isWhole || wordAt(sealed, CHECKSUM_AT) !== checksumOf(name, sealed)) throw damaged(name);
  const format = wordAt(sealed, FORMAT_AT);
  if (format <= FORMAT) return sealed.subarray(BODY_AT);
  throw new StoredStateError(
    `The stored state is in format ${format}, and this version of Millrace reads up to format ` +
      `${FORMAT}. Nothing was changed. Upgrade Millrace.`,
  );
}

export function damaged(part: string, problem = 'is not as it was written'): StoredStateError {
  return new StoredStateError(
    `The stored state is damaged: ${part} ${problem}. Nothing was changed. Restore a backup or a ` +
      'savepoint, or start afresh on empty storage.',
  );
}

function checksumOf(name: string, sealed: Uint8Array): number {
  return checksum(sealed.subarray(FORMAT_AT), nameChecksum(name));
}

const nameBytes = new Uint8Array(256);

function nameChecksum(name: string): number {
  return checksum(nameBytes.subarray(0, utf8.encodeInto(name, nameBytes).written));
}
