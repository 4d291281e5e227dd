import type { FilePathFilter, FileProcessingMode, TextInputFormat } from '../../api/connectors.ts';
import { sourceStep } from '../../api/sources.ts';
import { checkChoice } from '../../base/checks.ts';
import { describe, listOf, MillraceError } from '../../base/errors.ts';
import { lambdaOf } from '../../base/functions.ts';
import { BYTE_FORMATS, type ByteFormat, rowFormat } from '../../formats/byte-formats.ts';
import { ByteReader } from '../../formats/byte-reader.ts';
import type { KnownColumns } from '../../formats/csv/column-types.ts';
import type { Parcel } from '../../formats/parcel.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { type DurationLike, toMs } from '../../time/duration.ts';
import { readChunks } from '../input-file.ts';
import { FolderWatch } from './folder-watch.ts';
import { absolutePath, type Listing, listFiles } from './paths.ts';

const WHOLE_RECORDS = {
  fields: [],
  measures: [],
  keys: [],
  formattedDates: [],
  wholeRecords: true,
};

export function readFile(
  given: TextInputFormat | ByteFormat,
  where: string | URL,
  mode: FileProcessingMode = 'PROCESS_ONCE',
  interval: unknown = '1s',
  ownFilter?: FilePathFilter,
): StepSpec {
  const isText = typeof given === 'object' && given !== null && 'setFilesFilter' in given;
  if (!isText && !BYTE_FORMATS.includes(given)) {
    throw new MillraceError(
      `readFile() takes a TextInputFormat or one of ${listOf(BYTE_FORMATS)} first, not ${describe(given)}.`,
    );
  }
  checkChoice('The mode of readFile()', mode, ['PROCESS_ONCE', 'PROCESS_CONTINUOUSLY']);
  const path = absolutePath('readFile()', where);
  const format = isText ? 'text' : given;
  const filter = ownFilter ?? (isText ? given.filter : undefined);
  const listing: Listing = {
    isNested: isText && given.isNested,
    skips: filter ? lambdaOf('A path filter', filter, 'filterPath') : () => false,
  };
  const isBounded = mode === 'PROCESS_ONCE';
  const intervalMs = isBounded
    ? 0
    : toMs('The interval of readFile()', interval as DurationLike, 1);

  return sourceStep('file', `the path ${describe(`${where}`)}`, { isBounded }, (context) => {
    const open = opener(format, context);
    if (!isBounded) return new FolderWatch(path, listing, intervalMs, open, context);
    async function* parcels(): AsyncGenerator<Parcel> {
      for (const [file] of await listFiles(path, listing)) {
        const reader = open(file);
        for await (const chunk of readChunks(file, () => {})) yield* reader.read(chunk, false);
        yield* reader.read(new Uint8Array(), true);
      }
    }
    return { isLive: false, parcels: parcels() };
  });
}

function opener(
  format: ByteFormat,
  { kernel, batchSize, warn }: OperatorContext,
): (path: string) => ByteReader {
  const known: KnownColumns = new Map();
  return (label) =>
    new ByteReader((context) => rowFormat(format, context, known), {
      kernel,
      needs: WHOLE_RECORDS,
      options: {},
      label,
      batchSize,
      warn: (topic, message) => warn(topic, `${label} ${message}`),
    });
}
