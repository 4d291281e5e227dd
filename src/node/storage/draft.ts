// A state file is written under a temporary name, and renamed once it is whole and on disk. That is
// how the first is made, and how one is compacted.

import { randomBytes } from 'node:crypto';
import { fchmodSync, fchownSync, fstatSync, openSync } from 'node:fs';
import { readdir, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { MOST_VALUE_BYTES } from '../../storage/storage.ts';
import { readAt, release, syncAll, writeAt } from './disk.ts';
import {
  encodeFileHeader,
  encodeFrameHead,
  FILE_HEADER_BYTES,
  FILE_NAME,
  FRAME_HEADER_BYTES,
  SALT_BYTES,
} from './format.ts';
import { damageError } from './refusals.ts';
import type { Contents } from './scan.ts';
import { ValueIndex } from './value-index.ts';

const DRAFT_NAME = /^millrace\.state\.[\da-f]{16}\.tmp$/;
const COPY_BYTES = 4 * MOST_VALUE_BYTES;

export interface Draft extends Contents {
  readonly path: string;
  readonly descriptor: number;
}

interface Original {
  readonly path: string;
  readonly descriptor: number;
  readonly index: ValueIndex;
}

/** Writes the live values of `original`, or none, as one frame. A failure leaves no file. */
export async function writeDraft(folder: string, original?: Original): Promise<Draft> {
  const salt = randomBytes(SALT_BYTES);
  // Each value keeps the checksum that it was committed with, so damage is not made to look sound.
  const entries = [...(original?.index.places ?? [])];
  const head = encodeFrameHead(salt, FILE_HEADER_BYTES, entries);
  const index = new ValueIndex();
  index.apply(entries, FILE_HEADER_BYTES + head.length);
  const size = FILE_HEADER_BYTES + FRAME_HEADER_BYTES + index.liveBytes;

  const path = join(folder, `${FILE_NAME}.${salt.toString('hex')}.tmp`);
  const descriptor = openSync(path, 'wx+', original ? 0o600 : 0o666);
  const draft: Draft = { path, descriptor, salt, index, end: size, size };
  try {
    const header = encodeFileHeader({ salt, firstSize: size });
    const valuesOffset = await writeAt(descriptor, [header, head], 0);
    if (original) {
      copyAccess(original.descriptor, descriptor);
      await copyValues(original, descriptor, valuesOffset);
    }
    await syncAll(descriptor);
    return draft;
  } catch (error) {
    await discardDraft(draft);
    throw error;
  }
}

export async function discardDraft({ path, descriptor }: Draft): Promise<void> {
  release(descriptor);
  await unlink(path).catch(() => {});
}

/** Those that a crash left. One that will not go costs only space. */
export async function removeOldDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    if (DRAFT_NAME.test(name)) await unlink(join(folder, name)).catch(() => {});
  }
}

async function copyValues(original: Original, descriptor: number, offset: number): Promise<void> {
  const buffer = new Uint8Array(Math.min(COPY_BYTES, original.index.liveBytes));
  let end = offset;
  let filled = 0;
  for (const place of original.index.places.values()) {
    if (filled + place.length > buffer.length) {
      end = await writeAt(descriptor, [buffer.subarray(0, filled)], end);
      filled = 0;
    }
    const value = buffer.subarray(filled, filled + place.length);
    if (readAt(original.descriptor, value, place.offset) < place.length) {
      throw damageError(original.path, place.offset);
    }
    filled += place.length;
  }
  await writeAt(descriptor, [buffer.subarray(0, filled)], end);
}

function copyAccess(from: number, to: number): void {
  const { mode, uid, gid } = fstatSync(from);
  try {
    fchmodSync(to, mode);
    fchownSync(to, uid, gid);
  } catch {
    // Only root may give a file away, and some file systems have no modes.
  }
}
