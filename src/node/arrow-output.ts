import { createRequire } from 'node:module';
import { isatty } from 'node:tty';
import { ArrowWriter } from '../formats/arrow/writer.ts';
import { STANDARD } from './bindings.ts';
import { extensionOf } from './input-format.ts';
import { canBeExact } from './resume/exact-file-sink.ts';
import { UsageError } from './usage-error.ts';

const MOST_HELD_ROWS = 10_000;

/** Files get Arrow's file form, unless they are named `.arrows`. Pipes get its stream form. */
export function arrowWriterFor(path: string): ArrowWriter {
  if (path === STANDARD && isatty(1)) {
    throw new UsageError(
      'Arrow is not text, and standard output is a terminal. Pipe it, or give --output FILE.arrow.',
    );
  }
  const isFile = path !== STANDARD && canBeExact(path);
  // Only a run that writes Arrow pays for loading it.
  return new ArrowWriter(createRequire(import.meta.url)('@uwdata/flechette'), {
    form: isFile && extensionOf(path) !== 'arrows' ? 'file' : 'stream',
    // No checkpoint remembers what a pipe's writer holds, and the pipe's reader may be waiting.
    mostHeldRows: isFile ? MOST_HELD_ROWS : 0,
  });
}
