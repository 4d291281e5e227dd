import { checkFunction, checkOptions } from '../../src/base/checks.ts';
import { describe, MillraceError } from '../../src/base/errors.ts';
import { warnOnConsole } from '../../src/base/warn.ts';
import type { RunningJob } from '../../src/runtime/running-job.ts';
import { type DurationLike, MINUTE_MS, toMs } from '../../src/time/duration.ts';
import { RemoteJob } from './remote-job.ts';
import { Requests } from './requests.ts';

const LONGEST_RETRY_MS = 5 * MINUTE_MS;

export interface ConnectOptions {
  /** The server's `MILLRACE_TOKEN`. Without it, only public ports can be used. */
  readonly token?: string | undefined;
  /** How long a request is repeated while the job cannot be reached. The default is a minute, and the most 5. */
  readonly retryFor?: DurationLike;
  /** Hears of subscribers that throw or cannot go on. By default that goes to `console.warn`. */
  readonly onWarning?: (message: string) => void;
}

/**
 * A job that `edgeJob` or `millrace serve` serves. Nothing is requested until it is used.
 *
 * @example
 * const running = connect('https://jobs.example.com/spend', { token });
 * await running.send('orders', [{ user: 'ada', ts: Date.now(), money: 5 }]);
 */
export function connect(url: string | URL, options: ConnectOptions = {}): RunningJob {
  checkOptions('connect()', options, ['token', 'retryFor', 'onWarning']);
  const { token, retryFor = MINUTE_MS, onWarning = warnOnConsole } = options;
  const retryForMs = toMs('The option retryFor', retryFor, 0);
  checkFunction('The option onWarning', onWarning);
  if (retryForMs > LONGEST_RETRY_MS)
    throw new MillraceError(
      'The option retryFor can be at most 5 minutes. To try for longer, give the send an id and repeat it.',
    );
  if (token !== undefined && (typeof token !== 'string' || !/^[ -~]+$/.test(token.trim())))
    throw new MillraceError(
      'The option token must be a string of printable ASCII that is not empty.',
    );
  return new RemoteJob(new Requests(baseOf(url), token?.trim(), retryForMs), onWarning);
}

/** In a page, it may be relative. */
function baseOf(url: string | URL): URL {
  const page = globalThis.location?.href;
  const base = url !== undefined && URL.canParse(url, page) ? new URL(url, page) : undefined;
  if (!base || !/^https?:$/.test(base.protocol))
    throw new MillraceError(
      `connect() takes an http or https URL, not ${describe(url instanceof URL ? url.href : url)}.`,
    );
  if (base.username || base.password)
    throw new MillraceError(
      'connect() takes no user or password in its URL. Give the option token.',
    );
  return new URL(base.pathname.replace(/\/?$/, '/'), base.origin);
}
