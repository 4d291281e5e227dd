import { parseArgs } from 'node:util';
import { NEXMARK_WORKS } from './nexmark-jobs.ts';
import { paymentWorks } from './payment-jobs.ts';
import type { Work } from './work.ts';

export const WORKS = [...paymentWorks(1000), ...paymentWorks(100_000), ...NEXMARK_WORKS];

export interface Options {
  readonly works: Work[];
  readonly eventCount: number;
  readonly roundCount: number;
  readonly parallelism: number;
  readonly hasFlink: boolean;
  readonly jsonFile?: string;
}

export function parseOptions(args: string[]): Options {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      events: { type: 'string', default: '2000000' },
      rounds: { type: 'string', default: '5' },
      parallelism: { type: 'string', default: '1' },
      keys: { type: 'string' },
      only: { type: 'string' },
      json: { type: 'string' },
    },
  });
  const wholeNumber = (flag: 'events' | 'rounds' | 'parallelism' | 'keys'): number => {
    const number = Number(values[flag]);
    if (Number.isInteger(number) && number > 0) return number;
    throw new Error(`--${flag} takes a whole number above 0, not "${values[flag]}".`);
  };
  const names = new Set(WORKS.map(({ name }) => name));
  const unknown = positionals.find((name) => !names.has(name));
  if (unknown !== undefined) {
    throw new Error(`There is no job "${unknown}". Choose from ${[...names].join(', ')}.`);
  }
  if (values.only !== undefined && values.only !== 'millrace') {
    throw new Error(`--only takes millrace, not "${values.only}".`);
  }
  return {
    works: WORKS.filter(
      ({ name }) => positionals.length === 0 || positionals.includes(name),
    ).filter(({ keys }) => !keys || !values.keys || keys === wholeNumber('keys')),
    eventCount: wholeNumber('events'),
    roundCount: wholeNumber('rounds'),
    parallelism: wholeNumber('parallelism'),
    hasFlink: values.only === undefined,
    jsonFile: values.json,
  };
}
