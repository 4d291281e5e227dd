// A format, from the first lines of the bytes.

import { isArrow } from './arrow/signature.ts';
import type { ByteFormat } from './byte-formats.ts';

export const MOST_SNIFFED_BYTES = 64 * 1024;

/** Gives nothing while more bytes could settle it. */
export function sniffFormat(
  head: Uint8Array,
  isAll: boolean,
  expectsFields: boolean,
): ByteFormat | undefined {
  if (isArrow(head)) return 'arrow';
  const isEnough = isAll || head.length >= MOST_SNIFFED_BYTES;
  // Without its byte-order mark and zero bytes, the ASCII in UTF-16 reads as ASCII.
  const text = Array.from(head.subarray(0, MOST_SNIFFED_BYTES), (byte) => String.fromCharCode(byte))
    .join('')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '')
    .trimStart();
  const lines = text.split(/\s*[\r\n]\s*/);
  const wholeLines = isAll ? lines.filter(Boolean).length : lines.length - 1;
  if (wholeLines === 0 && !isEnough) return undefined;

  const [first, second = ''] = lines;
  const isObject = (line: string): boolean => /^\{\s*(".*)?\}$/.test(line);
  if (isObject(first)) return 'ndjson';
  const mayBeProse = !/^[[{]|[,;\t]/.test(first) && !expectsFields;
  if (wholeLines < 2 && !isEnough && !mayBeProse) return undefined;
  // A log that was cut or rotated may begin with part of a line.
  if (isObject(second) && !/^\[|[:,[]$/.test(first)) return 'ndjson';
  if (/^\{\s*("|$)/.test(first)) return 'json';
  if (/^\[\s*([{["\]]|$)/.test(first) || /^\[.*\]$/.test(first)) {
    return first.endsWith(']') && second !== '' ? 'ndjson' : 'json';
  }
  if (expectsFields) return 'csv';
  const delimiter = [',', ';', '\t'].find((candidate) => isHeader(first, candidate));
  if (delimiter === undefined) return 'text';
  return second.split(delimiter).length >= first.split(delimiter).length ? 'csv' : 'text';
}

/** Names start with a letter, and have no space after the delimiter as prose does. */
function isHeader(line: string, delimiter: string): boolean {
  const cells = line.split(delimiter);
  return (
    cells.length > 1 &&
    cells.every((cell, index) => /^"?[a-z_\x80-\xff]/i.test(cell) || (index === 0 && cell === ''))
  );
}
