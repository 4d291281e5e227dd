// Numbers as spreadsheets write them. The scanner reads the plain ones; this is the whole grammar.

export type DecimalMark = '.' | ',';

function grammar(point: string, thousands: string): RegExp {
  const whole = `\\d+|[1-9]\\d{0,2}(?<group>[${thousands} '’\u00a0\u202f])\\d{3}(?:\\k<group>\\d{3})*`;
  return new RegExp(`^[+-]?(?:(?:${whole})(?:[${point}]\\d*)?|[${point}]\\d+)(?:[eE][+-]?\\d+)?$`);
}

const GRAMMARS = { '.': grammar('.', ','), ',': grammar(',', '.') };

/** The number that text stands for, if it is one. */
export function readNumber(text: string, mark: DecimalMark): number | undefined {
  text = text.replace('\u2212', '-');
  if (/^(NaN|[+-]?Infinity)$/.test(text)) return Number(text);
  if (!GRAMMARS[mark].test(text)) return undefined;
  const plain = text.replace(mark === '.' ? /[^\d.eE+-]/g : /[^\d,eE+-]/g, '');
  return Number(plain.replace(',', '.'));
}

export function isNumber(text: string): boolean {
  return markNeededBy(text) !== undefined;
}

/** Leading zeros, a phone number, an IP address, or a code such as 12E345. */
const IDS = /^[+-]?0\d|^\+\d{7,}$|^\d+(\.\d+){3}$|^\d+[eE]\d{3,}$/;

/** Whether the text is a name made of digits, which a number would spoil. */
export function looksLikeId(text: string): boolean {
  return IDS.test(text) || (/^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text)));
}

/**
 * Which decimal mark the text needs. `1,5` needs a comma, `1,234` means something else with each,
 * and `15` is the same with either. Text that is no number gives undefined.
 */
export function markNeededBy(text: string): DecimalMark | 'either' | 'ambiguous' | undefined {
  // Shortcuts for the commonest cells. Three decimals could be thousands.
  if (/^-?\d+$/.test(text)) return 'either';
  if (/^-?\d+\.(\d\d?|\d{4,})$/.test(text)) return '.';
  const withPoint = readNumber(text, '.');
  const withComma = readNumber(text, ',');
  if (withPoint === undefined) return withComma === undefined ? undefined : ',';
  if (withComma === undefined) return '.';
  return Object.is(withPoint, withComma) ? 'either' : 'ambiguous';
}
