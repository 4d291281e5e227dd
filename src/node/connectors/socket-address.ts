import { checkCount } from '../../base/checks.ts';
import { describe, JobError, MillraceError, messageOf } from '../../base/errors.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export const CLOSED_BY_SERVER = 'the server closed the connection. Check that it is still running.';

export function checkedAddress(where: string, host: string, port: number): Address {
  if (typeof host !== 'string' || host === '') {
    throw new MillraceError(`${where} takes a host and a port, not ${describe(host)} first.`);
  }
  checkCount(`The port of ${where}`, port ?? null, 1, 65_535);
  return { host, port };
}

/** `cause` is an error of Node's, or the problem in words. */
export function socketError({ host, port }: Address, cause: unknown): JobError {
  const { code = '' } = cause as NodeJS.ErrnoException;
  const problems: Record<string, string> = {
    ECONNREFUSED: `nothing is listening there. Start the server first, as with "nc -lk ${port}".`,
    ECONNRESET: 'the server broke off the connection. Check that it is still running.',
    EPIPE: CLOSED_BY_SERVER,
    ENOTFOUND: 'there is no such host. Check its name.',
    ETIMEDOUT: 'the server does not answer. Check the host, and any firewall on the way.',
  };
  const problem = problems[code] ?? (messageOf(cause) || code);
  return new JobError(`Cannot use the socket ${host}:${port}: ${problem}`);
}
