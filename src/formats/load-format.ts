// Each format's code is behind a dynamic import, which a bundler can leave to the jobs that use it.

import { MillraceError, messageOf } from '../base/errors.ts';
import type { Progress } from '../base/turns.ts';
import type { ByteFormat } from './byte-formats.ts';
import type { OpenReader } from './parcel-reader.ts';

const loaded = new Map<ByteFormat, OpenReader>();

/** There is something to wait for only the first time. */
export function loadFormat(format: ByteFormat): Progress {
  if (loaded.has(format)) return undefined;
  return importFormat(format).then(
    (open) => void loaded.set(format, open),
    (cause) => {
      throw new MillraceError(
        `The code that reads the format '${format}' could not be loaded (${messageOf(cause)}). ` +
          'Check that all the files of the bundle are served, and try again.',
        { cause },
      );
    },
  );
}

/** Only once `loadFormat` is done. */
export function openerOf(format: ByteFormat): OpenReader {
  const open = loaded.get(format);
  if (!open) throw new Error(`The format '${format}' was used before it was loaded.`);
  return open;
}

async function importFormat(format: ByteFormat): Promise<OpenReader> {
  if (format === 'arrow') return (await import('./arrow/reader.ts')).openArrow;
  if (format === 'csv') return (await import('./csv/reader.ts')).openCsv;
  return (await import('./plain-readers.ts')).PLAIN_READERS[format];
}
