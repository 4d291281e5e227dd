import { MillraceError } from '../base/errors.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import { loadFormat } from '../formats/load-format.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import type { Inlet } from '../runtime/inlet.ts';
import type { InputBinding } from './bindings.ts';
import { inputLabel, peek, readChunks } from './input-file.ts';
import { formatByContent, formatByName } from './input-format.ts';
import { say } from './terminal.ts';

const SAMPLING_NOTICE_MS = 5000;
const SAMPLING =
  'is CSV, which waits for 1,000 rows to fix its column types. To start at once, give ' +
  'env.input() the options types, delimiter and decimal.';

/** An input port's files, one after another. `onRead` counts bytes as they are on disk. */
export function portFeed(
  inlet: Inlet,
  files: readonly InputBinding[],
  format: ByteFormat | undefined,
  onRead: (bytes: number) => void,
): Feed {
  async function* parcels(): AsyncGenerator<Parcel> {
    for (const { path } of files)
      yield* parcelsOfFile(inlet, path, format, ({ length }) => onRead(length));
  }
  return { isLive: files.some(({ size }) => size === undefined), parcels: parcels() };
}

/** `onRead` sees the file's bytes as they are on disk, before the parcels made of them. */
export async function* parcelsOfFile(
  inlet: Inlet,
  path: string,
  stated: ByteFormat | undefined,
  onRead: (chunk: Uint8Array) => void,
): AsyncGenerator<Parcel> {
  const label = inputLabel(path);
  const named = stated ?? formatByName(path, inlet.source);
  const [format, chunks] = await peek(
    readChunks(path, onRead),
    (head, isAll) => named ?? formatByContent(head, isAll, inlet.source),
  );
  await loadFormat(format);
  const reader = inlet.openFile(format, label);
  if (!named && format === 'text') {
    say(
      `millrace: ${label} is read as lines of text. If it is something else, give --input-format.`,
    );
  }
  const notice = setTimeout(
    () => reader.isSampling && say(`millrace: ${label} ${SAMPLING}`),
    SAMPLING_NOTICE_MS,
  );
  try {
    for await (const parcels of inlet.readAll(reader, { each: chunks, areGiven: true }))
      yield* parcels;
  } catch (error) {
    if (!named && error instanceof MillraceError) {
      error.message += ` (Its format was guessed to be ${format}; --input-format settles that.)`;
    }
    throw error;
  } finally {
    clearTimeout(notice);
  }
}
