// JSON messages are laid end to end as lines, and scanned as NDJSON is.

import type { Records } from '../batch/records.ts';
import { ENV_INPUT } from './input-options.ts';
import { jsonLinesFormat } from './json.ts';
import type { Needs } from './parcel.ts';
import { ScannedRows } from './row-format.ts';

const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const OPENING_BRACE = 0x7b;

/** Nothing unless each is one sound JSON object. */
export function scanMessages(messages: readonly Uint8Array[], needs: Needs): Records | undefined {
  if (messages.some((message) => message[0] !== OPENING_BRACE)) return undefined;
  const bytes = new Uint8Array(messages.reduce((total, { length }) => total + length + 1, 0));
  const layOut = (prepare: (message: Uint8Array) => Uint8Array): void => {
    let at = 0;
    for (const message of messages) {
      bytes.set(prepare(message), at);
      at += message.length;
      bytes[at++] = LINE_FEED;
    }
  };
  const format = jsonLinesFormat({ needs });
  for (const prepare of [asItIs, onOneLine]) {
    layOut(prepare);
    const scan = format.scan({ bytes, isLast: true, mostRows: messages.length });
    const { rowCount, lineCount, byteCount, problemCount } = scan;
    const isWhole = rowCount === messages.length && byteCount === bytes.length;
    if (isWhole && lineCount === rowCount && problemCount === 0)
      return format.read(new ScannedRows(scan, bytes, format, ENV_INPUT));
  }
  return undefined;
}

function asItIs(message: Uint8Array): Uint8Array {
  return message;
}

/** Like a line end, a tab is space between tokens and an error within a string. */
function onOneLine(message: Uint8Array): Uint8Array {
  return message.map((byte) => (byte === LINE_FEED || byte === CARRIAGE_RETURN ? TAB : byte));
}
