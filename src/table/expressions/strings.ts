// Positions count code points, from 1.

import { refuse } from './values.ts';

/** A negative start counts from the end. */
export function substring(text: string, start: number, length = Infinity): string {
  if (length < 0) refuse(length, 'a length', 'It must be 0 or more.');
  const characters = [...text];
  const from = start < 0 ? characters.length + start : Math.max(0, start - 1);
  return from < 0 ? '' : characters.slice(from, from + length).join('');
}

/** 0 if it is not there. */
export function position(sought: string, text: string): number {
  const at = text.indexOf(sought);
  return at < 0 ? 0 : [...text.slice(0, at)].length + 1;
}

export function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (text[start] === ' ') start++;
  while (end > start && text[end - 1] === ' ') end--;
  return text.slice(start, end);
}

/** A regular expression could take exponential time. This only ever goes back to the last `%`. */
export function like(text: string, pattern: string): boolean {
  const [characters, wanted] = [[...text], [...pattern]];
  let [at, place] = [0, 0];
  let retry: [at: number, place: number] | undefined;
  while (at < characters.length) {
    if (wanted[place] === '%') retry = [at + 1, place++];
    else if (wanted[place] === '_' || wanted[place] === characters[at])
      [at, place] = [at + 1, place + 1];
    else if (retry) [at, place] = retry;
    else return false;
  }
  return wanted.slice(place).every((one) => one === '%');
}
