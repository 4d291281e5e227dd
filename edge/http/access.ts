// Who may do what: whoever has the token anything, and the public only what the options open.

import type { Context } from 'hono';
import { timingSafeEqual } from 'hono/utils/buffer';
import type { Settings } from '../settings.ts';
import { HttpError } from './http-error.ts';
import { CURSOR_HEADER } from './protocol.ts';

export const LOOPBACK_HOST = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i;

/** Throws unless the request may go on, and says whether that is only because the port `isOpen`. */
export async function admit(
  { req }: Context,
  token: string | undefined,
  settings: Settings,
  isOpen: boolean,
): Promise<boolean> {
  const origin = req.header('origin');
  const given = req.header('authorization');
  if (!token) {
    if (!settings.trustsLoopback) {
      throw new HttpError(
        401,
        'The secret MILLRACE_TOKEN is not set, so every request is refused. Set it with ' +
          '"npx wrangler secret put MILLRACE_TOKEN", or for "wrangler dev" in the file .dev.vars.',
      );
    }
    // Any page can have a browser call a port on its user's machine, or rename one to its own host.
    const url = new URL(req.url);
    if (LOOPBACK_HOST.test(url.hostname) && (origin ?? url.origin) === url.origin) return false;
  } else if (given !== undefined) {
    if (await timingSafeEqual(token, /^Bearer +(.*)$/i.exec(given)?.[1] ?? '')) return false;
    throw new HttpError(
      401,
      'The token is wrong. Send "Authorization: Bearer" and the value of MILLRACE_TOKEN.',
    );
  }
  if (!isOpen && !token)
    throw new HttpError(
      403,
      'Without MILLRACE_TOKEN, requests from other sites are refused. Set it.',
    );
  if (!isOpen)
    throw new HttpError(
      401,
      'This needs the token. Send "Authorization: Bearer" and the value of MILLRACE_TOKEN.',
    );
  if (origin === undefined || origin === new URL(req.url).origin || allows(settings, origin))
    return true;
  throw new HttpError(
    403,
    'Pages from this origin may not use the port. Add it to the public origins.',
  );
}

function allows({ public: { origins } }: Settings, origin: string): boolean {
  return origins?.includes(origin) ?? true;
}

/** For a port that is public. */
export function corsHeaders({ req }: Context, settings: Settings): Record<string, string> {
  const origin = req.header('origin') ?? '';
  // A beacon always brings its cookies, and is dropped unless they are allowed. No route reads them.
  const isSend =
    origin !== '' && (req.header('access-control-request-method') ?? req.method) === 'POST';
  const isByOrigin = isSend || settings.public.origins !== undefined;
  const vary: Record<string, string> = isByOrigin ? { vary: 'origin' } : {};
  if (!allows(settings, origin)) return vary;
  const asked: Record<string, string> =
    req.method === 'OPTIONS'
      ? {
          'access-control-allow-methods': 'GET, POST',
          'access-control-allow-headers':
            'authorization, content-encoding, content-type, idempotency-key, last-event-id',
          'access-control-max-age': '86400',
        }
      : { 'access-control-expose-headers': `retry-after, ${CURSOR_HEADER}` };
  return {
    ...vary,
    ...asked,
    ...(isSend && { 'access-control-allow-credentials': 'true' }),
    'access-control-allow-origin': isByOrigin ? origin : '*',
  };
}
