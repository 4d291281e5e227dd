// Queries and credentials often hold secrets, so no message or label may show them.

import { listOf, MillraceError, messageOf } from '../base/errors.ts';

export interface Address {
  readonly url: URL;
  /** All of the URL that may be shown. */
  readonly label: string;
}

/** In a page or its Worker, the URL may be relative. */
export function checkedAddress(where: string, given: unknown, schemes: readonly string[]): Address {
  const base = globalThis.document?.baseURI ?? globalThis.location?.href;
  const isText = (typeof given === 'string' && given !== '') || given instanceof URL;
  const url = isText ? parsed(given, base) : undefined;
  if (!url || !schemes.includes(url.protocol)) {
    throw new MillraceError(
      `${where} takes a URL that starts with one of ${listOf(schemes)}. Only in a browser may it be relative.`,
    );
  }
  url.hash = '';
  const { protocol, host, pathname } = url;
  return { url, label: host ? `${protocol}//${host}${pathname}` : `the ${protocol} URL` };
}

/** Why the platform failed, without the URLs that it may quote. The error itself is not passed on. */
export function reasonOf(error: unknown): string {
  const { code } = ((error as Error | undefined)?.cause ?? {}) as { code?: unknown };
  if (typeof code === 'string') return code;
  return messageOf(error)
    .replace(/\b(?:\w+:\/\/|data:)\S+/g, 'the URL')
    .replace(/\.$/, '');
}

function parsed(given: string | URL, base: string | undefined): URL | undefined {
  try {
    return base ? new URL(given, base) : new URL(given);
  } catch {
    return undefined;
  }
}
