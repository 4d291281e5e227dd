// Numbers as spreadsheets write them. The scanner reads the plain ones; this is the whole grammar.

export type DecimalMark = '.' | ',';

function grammar(point: string, thousands: string): RegExp {
  const whole = `\\d+|[1-9]\\d{0,2}(?<group>[${thousands} '’\u00a0\u202f])\\d{3}(?:\\k<group>\\d{3})*`;
  return new RegExp(`^[+-]?(?:(?:${whole})(?:[${point}]\\d*)?|[${point}]\\d+)(?:[eE][+-]?\\d+)?$`);
}

const GRAMMARS = { '.': grammar('.', ','), ',': grammar(',', '.') };

/** The number that text stands for, if it is one. */
export function readNumber(text: string, mark: DecimalMark): number | undefined {
  if (/^(NaN|[+-]?Infinity)$/.test(text)) return Number(text);
  if (!GRAMMARS[mark].test(text)) return undefined;
  const plain = text.replace(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '');
  return Number(plain.replace(',', '.'));
}

/** Whether a number would lose something of the text: leading zeros, or an id's last digits. */
export function looksLikeId(text: string): boolean {
  return /^[+-]?0\d/.test(text) || (/^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text)));
}

/**
 * Which decimal mark the text needs. `1,5` needs a comma, `1,234` means something else with each,
 * and `15` is the same with either. Text that is no number gives undefined.
 */
export function markNeededBy(text: string): DecimalMark | 'either' | 'ambiguous' | undefined {
  const withPoint = readNumber(text, '.');
  const withComma = readNumber(text, ',');
  if (withPoint === undefined) return withComma === undefined ? undefined : ',';
  if (withComma === undefined) return '.';
  return Object.is(withPoint, withComma) ? 'either' : 'ambiguous';
}
