// Standard error, where progress, warnings and the closing line go.

import { writeFully } from './write-fully.ts';

const ERASE_LINE = '\r\x1b[K';

let isStatusShown = false;

/** Text that cannot steer a terminal: control characters, but for line feeds, are spelt out. */
export function harmless(text: string): string {
  return text.replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, (character) => {
    return character === '\t'
      ? '\\t'
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

export function say(message: string): void {
  clearStatus();
  write(`${harmless(message)}\n`);
}

/** Shows a line that the next output replaces. */
export function showStatus(line: string): void {
  write(ERASE_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  isStatusShown = true;
}

/** Keeps what a job's own functions log from landing in the middle of the status. */
export function clearStatusBeforeLogs(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const original = stream.write;
    stream.write = (...parameters: unknown[]): boolean => {
      clearStatus();
      return Reflect.apply(original, stream, parameters);
    };
  }
}

export function clearStatus(): void {
  if (isStatusShown) write(ERASE_LINE);
  isStatusShown = false;
}

function write(text: string): void {
  try {
    writeFully(process.stderr.fd, Buffer.from(text), 'standard error');
  } catch {
    // There is nowhere left to report that, and the job's outputs may still be fine.
  }
}
