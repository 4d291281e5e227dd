// The settings that say how a file is read. An empty one is left for the survey to work out.

import type { InputOptions, TimestampOptions } from 'millrace';
import type { ByteFormat } from '../../../src/formats/byte-formats.ts';
import { byId, setChoices } from '../../common/dom.ts';
import type { Reading } from '../survey/survey.ts';

const CHOICES = {
  unit: { s: 'Seconds', ms: 'Milliseconds', us: 'Microseconds', ns: 'Nanoseconds' },
  format: { csv: 'CSV', ndjson: 'NDJSON', json: 'JSON' },
  delimiter: { ',': 'Comma', ';': 'Semicolon', '\t': 'Tab', '|': 'Bar', ' ': 'Space' },
  decimal: { '.': 'Point: 1.5', ',': 'Comma: 1,5' },
  encoding: {
    'utf-8': 'UTF-8',
    'utf-16le': 'UTF-16 LE',
    'utf-16be': 'UTF-16 BE',
    'windows-1252': 'Windows-1252',
  },
};

export function resetReading(): void {
  for (const [id, labels] of Object.entries(CHOICES))
    setChoices(id, [['', 'Detect'], ...Object.entries(labels)]);
  for (const input of byId('reading').querySelectorAll('input')) input.value = '';
  byId<HTMLDetailsElement>('reading').open = false;
}

/** For another time field, which has its own. */
export function resetTimeStyle(): void {
  for (const id of ['date-format', 'unit']) byId<HTMLInputElement>(id).value = '';
}

export function readingOf(): Omit<Reading, 'time'> {
  const chosen = (id: string): string | undefined => byId<HTMLSelectElement>(id).value || undefined;
  const typed = (id: string): string | undefined => chosen(id)?.trim() || undefined;
  const headerLine = typed('header-line');
  return {
    format: chosen('format') as ByteFormat | undefined,
    input: withoutBlanks<InputOptions>({
      delimiter: chosen('delimiter'),
      decimal: chosen('decimal'),
      encoding: chosen('encoding'),
      headerLine: headerLine && Number(headerLine),
      columns: typed('columns')?.split(/\s*,\s*/),
    }),
    timestamps: withoutBlanks<TimestampOptions>({
      unit: chosen('unit'),
      format: typed('date-format'),
      timeZone: typed('time-zone'),
    }),
  };
}

/** The engine checks the values, and its message is the one that is shown. */
function withoutBlanks<Options>(options: { [Name in keyof Options]: unknown }): Options {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as Options;
}
