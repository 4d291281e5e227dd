import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { EVENT_COUNT } from './events.ts';
import type { Settings } from './row.ts';

/** Rows that are not named here come after those that are. */
const ORDER = [
  'ndjson',
  'csv',
  'columns',
  'objects',
  'table',
  'sliding',
  'threads',
  'scaling',
  'latency',
];

export const USAGE = `npm run bench -- [ROW...] [--events N] [--rounds N] [--keys N] [--no-chromium]
                 [--only millrace] [--json FILE]`;

export interface Options {
  readonly names: readonly string[];
  readonly settings: Settings;
  readonly hasChromium: boolean;
  readonly jsonPath?: string;
}

export function parseOptions(args: string[]): Options {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      events: { type: 'string', default: `${EVENT_COUNT}` },
      rounds: { type: 'string', default: '7' },
      keys: { type: 'string', multiple: true, default: ['1000', '100000'] },
      'no-chromium': { type: 'boolean' },
      only: { type: 'string' },
      json: { type: 'string' },
    },
  });
  const files = readdirSync(new URL('rows', import.meta.url)).map((file) => basename(file, '.ts'));
  const known = [...new Set([...ORDER, ...files])].filter((name) => files.includes(name));
  for (const name of positionals) {
    if (!known.includes(name)) throw new Error(`"${name}" is not one of ${known.join(', ')}.`);
  }
  if (values.only !== undefined && values.only !== 'millrace') {
    throw new Error(`--only takes "millrace", not "${values.only}".`);
  }
  return {
    names: positionals.length > 0 ? positionals : known,
    settings: {
      events: countOf('--events', values.events),
      rounds: countOf('--rounds', values.rounds),
      keyCounts: values.keys.map((text) => countOf('--keys', text)),
      hasRivals: values.only === undefined,
    },
    hasChromium: !values['no-chromium'],
    jsonPath: values.json,
  };
}

function countOf(flag: string, text: string): number {
  const count = Number(text);
  if (Number.isInteger(count) && count > 0) return count;
  throw new Error(`${flag} takes a whole number above 0, not "${text}".`);
}
