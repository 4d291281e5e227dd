// The file form ends with a footer, its length and the magic. The footer has the schema again, and
// a block for each batch, which says where it is.

import { FlatTable, viewOf } from './flatbuffer.ts';
import { headingOf, type Message, PREFIX_BYTES, SCHEMA, VERSION_5 } from './message.ts';
import { FILE_MAGIC, hasSignature, MESSAGE_START } from './signature.ts';
import { damaged, Unreadable } from './unreadable.ts';

const FOOTER = { version: 0, schema: 1, dictionaries: 2, recordBatches: 3 };
const TRAILER_BYTES = 4 + FILE_MAGIC.length;
const BLOCK_MEMBERS = 3;

export type Block = readonly [offset: number, metadataBytes: number, bodyBytes: number];

/** The footer at the end of some bytes, and how many of them come before it. */
export function footerIn(bytes: Uint8Array): [footer: FlatTable, start: number] {
  const end = bytes.length - TRAILER_BYTES;
  if (end < 0 || !hasSignature(bytes.subarray(end + 4), FILE_MAGIC)) {
    throw new Unreadable(
      'The Arrow file does not end with its footer. Was it cut short, or is it still being ' +
        'written? Write or copy it again.',
    );
  }
  const start = end - viewOf(bytes).getUint32(end, true);
  if (start < 0) throw damaged('its footer has an impossible length');
  return [new FlatTable(bytes.subarray(start, end)), start];
}

export function batchCountIn(footer: FlatTable): number {
  return footer.count(FOOTER.recordBatches, 8 * BLOCK_MEMBERS);
}

/** A whole file's messages, found through its footer. `onOffset` hears where each one is. */
export function* indexedMessages(
  file: Uint8Array,
  onOffset: (offset: number) => void,
): Generator<Message> {
  const [footer, start] = footerIn(file);
  const header = footer.table(FOOTER.schema);
  if (!header) throw damaged('its footer has no schema');
  const version = footer.integer(FOOTER.version, 2);
  yield { version, kind: SCHEMA, header, bodyBytes: 0, body: new Uint8Array() };
  for (const slot of [FOOTER.dictionaries, FOOTER.recordBatches]) {
    const blocks = footer.longs(slot, BLOCK_MEMBERS);
    for (let index = 0; index < blocks.length; index += BLOCK_MEMBERS) {
      const offset = blocks[index];
      if (offset < 0 || offset + PREFIX_BYTES > start)
        throw damaged('its footer points outside the file');
      onOffset(offset);
      yield messageAt(file.subarray(offset, start));
    }
  }
}

function messageAt(bytes: Uint8Array): Message {
  // Before Arrow 0.15 there was no marker.
  const start = hasSignature(bytes, MESSAGE_START) ? PREFIX_BYTES : 4;
  const end = start + viewOf(bytes).getUint32(start - 4, true);
  const heading = headingOf(bytes.subarray(start, end));
  if (heading.kind === SCHEMA || end + heading.bodyBytes > bytes.length)
    throw damaged('a batch is not where its footer says');
  return { ...heading, body: bytes.subarray(end, end + heading.bodyBytes) };
}

/**
 * All that ends a file. Offsets in FlatBuffers are relative, so the footer can point to the schema
 * within a copy of the schema's message.
 */
export function encodeFooter(schemaMessage: Uint8Array, blocks: readonly Block[]): Uint8Array {
  const metadata = schemaMessage.subarray(PREFIX_BYTES);
  const [vtable, table, dictionaries, recordBatches] = [4, 16, 36, 44];
  const metadataStart = recordBatches + 4 + 8 * BLOCK_MEMBERS * blocks.length;
  const end = metadataStart + metadata.length;
  const bytes = new Uint8Array(end + TRAILER_BYTES);
  const view = viewOf(bytes);
  const point = (from: number, to: number): void => view.setInt32(from, to - from, true);

  point(0, table);
  // Its own size, the table's, and where each of the four slots is.
  for (const [index, entry] of [12, 20, 4, 8, 12, 16].entries())
    view.setInt16(vtable + 2 * index, entry, true);
  view.setInt32(table, table - vtable, true);
  view.setInt16(table + 4, VERSION_5, true);
  point(table + 8, metadataStart + headingOf(metadata).header.position);
  point(table + 12, dictionaries);
  point(table + 16, recordBatches);
  view.setInt32(recordBatches, blocks.length, true);
  for (const [index, member] of blocks.flat().entries())
    view.setBigInt64(recordBatches + 4 + 8 * index, BigInt(member), true);
  bytes.set(metadata, metadataStart);
  view.setInt32(end, end, true);
  bytes.set(new TextEncoder().encode(FILE_MAGIC), end + 4);
  return bytes;
}
