const DAY = '(19|20)\\d\\d(0[1-9]|1[0-2])(0[1-9]|[12]\\d|3[01])';
const CLOCK = '([01]\\d|2[0-3])[0-5]\\d';

/** Numbers that are a likely date when read another way, and an unlikely one in milliseconds. */
const LOOKALIKES: [pattern: string, looksLike: string, remedy: string][] = [
  [DAY, 'a date', "{ format: 'yyyyMMdd' }"],
  [DAY + CLOCK, 'a date', "{ format: 'yyyyMMddHHmm' }"],
  [`${DAY}${CLOCK}[0-5]\\d`, 'a date', "{ format: 'yyyyMMddHHmmss' }"],
  ['([6-9]|[1-3]\\d)\\d{8}(\\.\\d+)?', 'epoch seconds', "{ unit: 's' }"],
  ['([6-9]|[1-3]\\d)\\d{14}', 'epoch microseconds', "{ unit: 'us' }"],
  ['[345]\\d{4}\\.\\d{3,}', "a spreadsheet's day number", 'a function: (day - 25569) * 86400000'],
];

/** What else a number could be, and what `withTimestampAssigner` would need to read it so. */
export function lookalikeOf(digits: string): [looksLike: string, remedy: string] | undefined {
  const found = LOOKALIKES.find(([pattern]) => new RegExp(`^${pattern}$`).test(digits));
  return found && [found[1], found[2]];
}
