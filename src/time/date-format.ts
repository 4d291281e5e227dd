// Dates in a stated format, written with the pattern letters of Java's DateTimeFormatter.

import { describe, MillraceError } from '../base/errors.ts';
import { offsetMsIn } from './time-zone.ts';

export interface ParsedDate {
  /** Epoch milliseconds, reading the date as UTC unless it names its zone. */
  readonly ms: number;
  readonly isZoned: boolean;
}

export type DateFormat = (text: string) => ParsedDate | undefined;

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const ZONE = '(?<zone>Z|UTC|GMT|[+-]\\d\\d(?::?\\d\\d)?)';

/** What a run of one letter matches. `Y` and `D` are there because Day.js users write them. */
function expressionFor(letter: string, count: number, isPacked: boolean): string | undefined {
  // With no separator after it, a part must have all its digits or the split would be a guess.
  const digits = isPacked && count > 1 ? '\\d\\d' : '\\d\\d?';
  const year = count === 2 ? '(?<shortYear>\\d\\d)' : '(?<year>\\d{4})';
  const expressions: Record<string, string> = {
    y: year,
    Y: year,
    M: count > 2 ? '(?<monthName>[a-z]{3})[a-z]*' : `(?<month>${digits})`,
    d: `(?<day>${digits})`,
    D: `(?<day>${digits})`,
    E: '[a-z]+',
    H: `(?<hour>${digits})`,
    h: `(?<clockHour>${digits})`,
    m: `(?<minute>${digits})`,
    s: `(?<second>${digits})`,
    S: '(?<fraction>\\d+)',
    a: '(?<half>[ap])m',
    A: '(?<half>[ap])m',
    T: 'T',
    X: ZONE,
    Z: ZONE,
  };
  return expressions[letter];
}

export function compileDateFormat(format: string): DateFormat {
  const refuse = (reason: string): never => {
    throw new MillraceError(
      `The format ${describe(format)} ${reason}. Write it like 'dd/MM/yyyy HH:mm:ss', with ` +
        'y, M, d, H, h, a, m, s, S, E and X for the parts, and other letters in single quotes.',
    );
  };
  const source = String(format).replace(
    /'([^']*)'|([a-zA-Z])\2*|./gs,
    (token, quoted: string | undefined, letter: string | undefined, at: number) => {
      if (letter === undefined) {
        return (quoted === undefined ? token : quoted || "'")
          .replace(/[^\w\s]/g, '\\$&')
          .replace(/\s/g, '\\s+');
      }
      const isPacked = /[yYMdDHhmsS]/.test(
        `${format[at - 1] ?? ''}${format[at + token.length] ?? ''}`,
      );
      return expressionFor(letter, token.length, isPacked) ?? refuse(`has the letter ${letter}`);
    },
  );
  const parts = source.match(/(?<=\(\?<)\w+/g) ?? ([] as string[]);
  if (new Set(parts).size < parts.length) refuse('has a part twice (MM is month, mm is minute)');
  if (!/year>/i.test(source)) refuse('has no year');
  if (parts.includes('day') && !/<month/.test(source)) refuse('has a day but no month (MM)');
  if (parts.includes('clockHour') && !parts.includes('half')) refuse('has h (1 to 12) without a');

  const expression = new RegExp(`^${source}$`, 'i');
  return (text) => {
    const groups = expression.exec(text.trim())?.groups;
    return groups && assemble(groups);
  };
}

function assemble(parts: Record<string, string | undefined>): ParsedDate | undefined {
  const year = parts.year ? Number(parts.year) : 2000 + Number(parts.shortYear);
  const month = parts.monthName
    ? MONTHS.indexOf(parts.monthName.toLowerCase())
    : Number(parts.month ?? 1) - 1;
  const [day, minute, second] = [parts.day ?? 1, parts.minute ?? 0, parts.second ?? 0].map(Number);
  let hour = Number(parts.hour ?? parts.clockHour ?? 0);
  if (parts.half && hour <= 12) hour = (hour % 12) + (/p/i.test(parts.half) ? 12 : 0);

  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  if (date.getUTCMonth() !== month || hour > 23 || minute > 59 || second > 59) return undefined;
  const millisecond = Number(`${parts.fraction ?? ''}000`.slice(0, 3));
  const ms = date.setUTCHours(hour, minute, second, millisecond) - offsetMsIn(parts.zone ?? '');
  return { ms, isZoned: parts.zone !== undefined };
}
