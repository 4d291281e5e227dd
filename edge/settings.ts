import { checkCount, checkOptions } from '../src/base/checks.ts';
import { describe, MillraceError } from '../src/base/errors.ts';
import type { StartOptions } from '../src/runtime/running-job.ts';
import type { Spread } from './shards/layout.ts';

/** What may be done without the token. Savepoints, state, status and `finish` never can. */
export interface PublicOptions {
  /** Anyone may send to these. */
  readonly inputs?: readonly string[];
  /** Anyone may read and follow these. */
  readonly outputs?: readonly string[];
  /** The sites whose pages may, such as `'https://example.com'`. The default is all. */
  readonly origins?: readonly string[];
  /** The default is 64 KiB, which is the most that a beacon has. */
  readonly maxBodyBytes?: number;
  /** For all of the public together: so many sends to each source, and so many reads. The default is 200. */
  readonly requestsPerSecond?: number;
}

/** How a job is served, on either host. */
export interface Settings {
  readonly spread: Spread;
  readonly start: StartOptions;
  readonly public: Required<Omit<PublicOptions, 'origins'>> & Pick<PublicOptions, 'origins'>;
  readonly maxBodyBytes: number;
  readonly maxSavepointBytes: number;
  /** Whether, with no token set, callers on this machine need none. */
  readonly trustsLoopback: boolean;
  warn(message: string): void;
}

export const DEFAULT_BODY_BYTES = 4 * 2 ** 20;

export function publicSettingsOf(options: PublicOptions = {}): Settings['public'] {
  checkOptions('The option public', options, [
    'inputs',
    'outputs',
    'origins',
    'maxBodyBytes',
    'requestsPerSecond',
  ]);
  const {
    inputs = [],
    outputs = [],
    origins,
    maxBodyBytes = 64 * 1024,
    requestsPerSecond = 200,
  } = options;
  for (const [name, list] of Object.entries({ inputs, outputs, origins: origins ?? [] })) {
    if (!Array.isArray(list) || list.some((item) => typeof item !== 'string'))
      throw new MillraceError(
        `The public ${name} must be an array of strings, not ${describe(list)}.`,
      );
  }
  const odd = origins?.find((origin) => !/^[a-z][a-z\d+.-]*:\/\/[^/A-Z*]+$/.test(origin));
  if (odd !== undefined) {
    throw new MillraceError(
      `A public origin is a scheme and a host, such as "https://example.com", not ${describe(odd)}. To allow all, give none.`,
    );
  }
  checkCount('The public maxBodyBytes', maxBodyBytes, 1);
  checkCount('The public requestsPerSecond', requestsPerSecond, 1);
  return { inputs, outputs, origins, maxBodyBytes, requestsPerSecond };
}
