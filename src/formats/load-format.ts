import { OnDemand } from '../base/on-demand.ts';
import type { Progress } from '../base/turns.ts';
import { BYTE_FORMATS, type ByteFormat } from './byte-formats.ts';
import type { OpenReader } from './parcel-reader.ts';

const readers = BYTE_FORMATS.map(
  (format) => new OnDemand(`reads the format '${format}'`, () => importFormat(format)),
);

export function loadFormat(format: ByteFormat): Progress {
  return readers[BYTE_FORMATS.indexOf(format)].load();
}

/** Only once `loadFormat` is done. */
export function openerOf(format: ByteFormat): OpenReader {
  return readers[BYTE_FORMATS.indexOf(format)].code;
}

async function importFormat(format: ByteFormat): Promise<OpenReader> {
  if (format === 'arrow') return (await import('./arrow/reader.ts')).openArrow;
  if (format === 'csv') return (await import('./csv/reader.ts')).openCsv;
  return (await import('./plain-readers.ts')).PLAIN_READERS[format];
}
