import { FlatTable } from './flatbuffer.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge } from './unreadable.ts';

export const SCHEMA = 1;
export const DICTIONARY_BATCH = 2;
export const RECORD_BATCH = 3;
/** The number that stands for version 5 of the metadata. */
export const VERSION_5 = 4;
/** A marker, and the length of the metadata. */
export const PREFIX_BYTES = 8;

const MESSAGE = { version: 0, kind: 1, header: 2, bodyBytes: 3 };

/** What a message's metadata says. */
export interface Heading {
  readonly version: number;
  readonly kind: number;
  readonly header: FlatTable;
  readonly bodyBytes: number;
}

export interface Message extends Heading {
  readonly body: Uint8Array;
}

export function headingOf(metadata: Uint8Array): Heading {
  const table = new FlatTable(metadata);
  const kind = table.integer(MESSAGE.kind, 1);
  const header = table.table(MESSAGE.header);
  const bodyBytes = table.integer(MESSAGE.bodyBytes, 8);
  if (!header || kind < SCHEMA || kind > RECORD_BATCH)
    throw damaged('a message is not a schema, a dictionary or a record batch');
  if (bodyBytes < 0) throw damaged('a message has a negative length');
  if (bodyBytes > MAX_BATCH_BYTES) throw tooLarge('A record batch');
  return { version: table.integer(MESSAGE.version, 2), kind, header, bodyBytes };
}
