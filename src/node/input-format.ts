// An input's format, from its extension or, failing that, from its first lines.

import { isArrow } from '../formats/arrow/signature.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import type { Source } from '../plan/plan.ts';

const MOST_SNIFFED_BYTES = 64 * 1024;

const FORMATS_BY_EXTENSION = new Map<string, ByteFormat>([
  ['ndjson', 'ndjson'],
  ['jsonl', 'ndjson'],
  ['json', 'json'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['txt', 'text'],
  ['arrow', 'arrow'],
  ['arrows', 'arrow'],
  ['feather', 'arrow'],
]);

/** In lower case, and looking past `.gz`. */
export function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ''))?.[1] ?? '';
}

export function formatByName(path: string, source: Source): ByteFormat | undefined {
  const format = FORMATS_BY_EXTENSION.get(extensionOf(path));
  // Lines of text have no fields, so such a file must hold something else.
  return format === 'text' && expectsFields(source) ? undefined : format;
}

/** Gives nothing while more bytes could settle it. */
export function formatByContent(
  head: Buffer,
  isAll: boolean,
  source: Source,
): ByteFormat | undefined {
  if (isArrow(head)) return 'arrow';
  const isEnough = isAll || head.length >= MOST_SNIFFED_BYTES;
  // Without its byte-order mark and zero bytes, the ASCII in UTF-16 reads as ASCII.
  const text = head
    .toString('latin1', 0, MOST_SNIFFED_BYTES)
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '')
    .trimStart();
  const lines = text.split(/\s*[\r\n]\s*/);
  const wholeLines = isAll ? lines.filter(Boolean).length : lines.length - 1;
  if (wholeLines === 0 && !isEnough) return undefined;

  const [first, second = ''] = lines;
  const isObject = (line: string): boolean => /^\{\s*(".*)?\}$/.test(line);
  if (isObject(first)) return 'ndjson';
  const mayBeProse = !/^[[{]|[,;\t]/.test(first) && !expectsFields(source);
  if (wholeLines < 2 && !isEnough && !mayBeProse) return undefined;
  // A log that was cut or rotated may begin with part of a line.
  if (isObject(second) && !/^\[|[:,[]$/.test(first)) return 'ndjson';
  if (/^\{\s*("|$)/.test(first)) return 'json';
  if (/^\[\s*([{["\]]|$)/.test(first) || /^\[.*\]$/.test(first)) {
    return first.endsWith(']') && second !== '' ? 'ndjson' : 'json';
  }
  if (expectsFields(source)) return 'csv';
  const delimiter = [',', ';', '\t'].find((candidate) => isHeader(first, candidate));
  if (delimiter === undefined) return 'text';
  return second.split(delimiter).length >= first.split(delimiter).length ? 'csv' : 'text';
}

function expectsFields({ needs, step }: Source): boolean {
  const { encoding: _, ...csvOptions } = step.node.source?.options ?? {};
  return needs.fields.length > 0 || Object.keys(csvOptions).length > 0;
}

/** Names start with a letter, and have no space after the delimiter as prose does. */
function isHeader(line: string, delimiter: string): boolean {
  const cells = line.split(delimiter);
  return (
    cells.length > 1 &&
    cells.every((cell, index) => /^"?[a-z_\x80-\xff]/i.test(cell) || (index === 0 && cell === ''))
  );
}
