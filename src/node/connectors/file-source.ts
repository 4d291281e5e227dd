import type {
  FileFormat,
  FilePathFilter,
  FileProcessingMode,
  TextInputFormat,
} from '../../api/connectors.ts';
import { sourceStep } from '../../api/sources.ts';
import { checkChoice } from '../../base/checks.ts';
import { describe, isPlainObject, listOf, MillraceError } from '../../base/errors.ts';
import { lambdaOf } from '../../base/functions.ts';
import { BYTE_FORMATS, type ByteFormat } from '../../formats/byte-formats.ts';
import { checkInputOptions } from '../../formats/input-options.ts';
import type { Feed } from '../../formats/parcel.ts';
import type { StepSpec } from '../../graph/nodes.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { type DurationLike, formatMs, toMs } from '../../time/duration.ts';
import { claimsOf } from './file-claims.ts';
import { FileReaders, readFileAs } from './file-reader.ts';
import { FolderWatch } from './folder-watch.ts';
import { absolutePath, type Listing } from './paths.ts';
import { ReadOnce } from './read-once.ts';

export function readFile(
  given: TextInputFormat | ByteFormat | FileFormat,
  where: string | URL,
  mode: FileProcessingMode = 'PROCESS_ONCE',
  interval: unknown = '1s',
  ownFilter?: FilePathFilter,
): StepSpec {
  const isText = typeof given === 'object' && given !== null && 'setFilesFilter' in given;
  const { format, ...options } = isText ? { format: 'text' as const } : checkedFormat(given);
  checkChoice('The mode of readFile()', mode, ['PROCESS_ONCE', 'PROCESS_CONTINUOUSLY']);
  const filter = ownFilter ?? (isText ? given.filter : undefined);
  const listing: Listing = {
    path: absolutePath('The file or folder to read', where),
    isNested: isText && given.isNested,
    skips: filter ? lambdaOf('A path filter', filter, 'filterPath') : () => false,
  };
  const isBounded = mode === 'PROCESS_ONCE';
  if (format === 'arrow' && !isBounded) {
    throw new MillraceError(
      "readFile() cannot follow Arrow files as they grow. Read them with PROCESS_ONCE, or send() each to an input with { format: 'arrow' }.",
    );
  }
  const intervalMs = isBounded
    ? 0
    : toMs('The interval of readFile()', interval as DurationLike, 1);

  const feedFor = (context: OperatorContext): Feed => {
    claimsOf(context).read(listing);
    const readers = new FileReaders(format, options, context);
    return isBounded
      ? new ReadOnce(listing, readers)
      : new FolderWatch(listing, intervalMs, readers);
  };
  const shown = JSON.stringify(`${where}`);
  return {
    ...sourceStep('file', `the path ${shown}`, { isBounded }, feedFor),
    words: `reads ${shown} as ${format}${isBounded ? '' : `, looking for more every ${formatMs(intervalMs)}`}`,
  };
}

function checkedFormat(given: ByteFormat | FileFormat): FileFormat {
  const { format, ...options } = (isPlainObject(given) ? given : { format: given }) as FileFormat;
  if (!BYTE_FORMATS.includes(format)) {
    throw new MillraceError(
      `readFile() takes a TextInputFormat or one of ${listOf(BYTE_FORMATS)} first, not ${describe(format)}. ` +
        "With options, write { format: 'csv', delimiter: ';' }.",
    );
  }
  checkInputOptions(options, readFileAs(format));
  return { format, ...options };
}
