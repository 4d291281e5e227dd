/** A fault in a job or its input. The message says what happened, where, and what to do. */
export class MillraceError extends Error {
  override name = 'MillraceError';
}

/** A fault that is no one record's, so it fails the job even from within a per-record function. */
export class JobError extends MillraceError {}

/** Fails the job for good, whatever its restart strategy. It is for what no restart can mend. */
export class SuppressRestartsException extends JobError {}

/**
 * State that cannot be stored, or stored state that is damaged, is of a newer format or does not fit
 * the job. What is stored has been left as it was, and no restart is tried.
 */
export class StoredStateError extends SuppressRestartsException {
  override name = 'StoredStateError';
}

const LONGEST_QUOTE = 60;

/** The message of whatever was thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message;
  return typeof thrown === 'string' ? thrown : describe(thrown);
}

/** A value as an error message shows it: short, on one line, and with text in quotes. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    const shown = value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value;
    return JSON.stringify(shown);
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  return isPlainObject(value) ? 'an object' : `an instance of ${value.constructor?.name}`;
}

/** Names in quotes, for a message that lists what there is to choose from. */
export function listOf(names: Iterable<string>, most = 20): string {
  const all = [...names];
  const shown = all.slice(0, most).map(describe).join(', ') || 'none';
  return all.length > most ? `${shown} and ${all.length - most} more` : shown;
}

/** A number with its noun: "1 record", "1,707 records". */
export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** With a full stop, unless it already ends as a sentence does. */
export function asSentence(text: string): string {
  return text.replace(/[^.?!]$/, '$&.');
}
