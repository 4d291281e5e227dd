// An input's format, from its extension or, failing that, from its first lines.

import type { ByteFormat } from '../formats/byte-formats.ts';
import { sniffFormat } from '../formats/sniff.ts';
import type { Source } from '../plan/plan.ts';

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
  return sniffFormat(head, isAll, expectsFields(source));
}

function expectsFields({ needs, step }: Source): boolean {
  const { encoding: _, ...csvOptions } = step.node.source?.options ?? {};
  return needs.fields.length > 0 || Object.keys(csvOptions).length > 0;
}
