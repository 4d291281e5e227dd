// Any value as short text.

const MOST_DEPTH = 5;
const MOST_ITEMS = 20;
const LONGEST_TEXT = 400;
const WINDOW_FIELDS = ['key', 'start', 'end'];

/** As in source code. */
export function show(value: unknown): string {
  return shortened(literalOf(value, 0), LONGEST_TEXT);
}

/** The same, but text has no quotes. */
export function showBare(value: unknown): string {
  return typeof value === 'string' ? shortened(value, LONGEST_TEXT) : show(value);
}

/** An object's values alone, less those that the timeline shows by their place. */
export function briefOf(value: unknown): string {
  if (typeof value !== 'object' || value === null || value instanceof Date) return showBare(value);
  const placed = 'start' in value && 'end' in value ? WINDOW_FIELDS : ['ts'];
  const told = Object.entries(value).filter(([name]) => !placed.includes(name));
  return told.length > 0 ? told.map(([, part]) => showBare(part)).join(' · ') : show(value);
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

function literalOf(value: unknown, depth: number): string {
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'ƒ';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (value instanceof Error) return String(value);
  if (depth === MOST_DEPTH) return '…';
  const inner = (part: unknown): string => literalOf(part, depth + 1);
  if (Array.isArray(value) || value instanceof Set) return `[${listed([...value], inner)}]`;
  const members =
    value instanceof Map
      ? listed([...value], ([key, part]) => `${inner(key)} → ${inner(part)}`)
      : listed(Object.entries(value), ([name, part]) => `${name}: ${inner(part)}`);
  return members ? `{ ${members} }` : '{}';
}

function listed<Item>(items: Item[], wordsFor: (item: Item) => string): string {
  const words = items.slice(0, MOST_ITEMS).map((item) => wordsFor(item));
  return [...words, ...(items.length > MOST_ITEMS ? ['…'] : [])].join(', ');
}
