// The formats that need nothing worked out from the file. They are small, and load together.

import { ByteReader } from './byte-reader.ts';
import { jsonDocumentFormat, jsonLinesFormat } from './json.ts';
import type { OpenReader } from './parcel-reader.ts';
import { textFormat } from './text.ts';

export const PLAIN_READERS: Record<'ndjson' | 'json' | 'text', OpenReader> = {
  ndjson: (settings) => new ByteReader(jsonLinesFormat, settings),
  json: (settings) => new ByteReader(jsonDocumentFormat, settings),
  text: (settings) => new ByteReader(textFormat, settings),
};
