// What the server and its client agree on, beyond the routes.

import type { ByteFormat } from '../../src/formats/byte-formats.ts';

/** Tagged JSON: an array of records, or an object of columns. */
export type BodyFormat = ByteFormat | 'tagged';

/** The first of each is the one that the client sends. */
export const MEDIA_TYPES: Record<BodyFormat, readonly string[]> = {
  ndjson: [
    'application/x-ndjson',
    'application/ndjson',
    'application/jsonl',
    'application/x-jsonlines',
  ],
  json: ['application/json'],
  csv: ['text/csv', 'text/tab-separated-values'],
  text: ['text/plain'],
  arrow: ['application/vnd.apache.arrow.stream', 'application/vnd.apache.arrow.file'],
  tagged: ['application/vnd.millrace+json'],
};

/** In place of a cursor: only the rows that are yet to come. */
export const NOW = 'now';

/** Says where a stream of rows begins. */
export const CURSOR_HEADER = 'millrace-cursor';

/** How often a stream of events that has nothing to say says so. */
export const HEARTBEAT_MS = 20_000;
