import { MillraceError } from '../../src/base/errors.ts';
import { fromTaggedJson, toTaggedJson } from '../../src/base/tagged-json.ts';

/** A refusal, as it goes over HTTP: `{ error }`, with any `details` beside it. */
export class HttpError extends MillraceError {
  readonly status: number;
  readonly details: Readonly<Record<string, unknown>>;

  constructor(status: number, message: string, details: Record<string, unknown> = {}) {
    super(message);
    this.status = status;
    this.details = details;
  }

  /** What is not ours, such as a proxy's page, is known only by its status. */
  static async from(response: Response): Promise<HttpError> {
    const { status, statusText } = response;
    const body = await response
      .text()
      .then(fromTaggedJson)
      .catch(() => undefined);
    const { error, ...details } = Object(body);
    if (typeof error === 'string') return new HttpError(status, error, details);
    return new HttpError(status, `The server answered ${`${status} ${statusText}`.trim()}.`, {
      isForeign: true,
    });
  }

  toResponse(): Response {
    const { status, message, details } = this;
    const response = jsonResponse(toTaggedJson({ error: message, ...details }), status);
    if (status === 401) response.headers.set('www-authenticate', 'Bearer');
    if (status === 429 || status === 503) response.headers.set('retry-after', '1');
    return response;
  }
}

export function jsonResponse(json: string, status = 200): Response {
  return new Response(json, {
    status,
    headers: { 'content-type': 'application/json', ...UNCACHED },
  });
}

/** Rows hold users' text, which a browser must not take for a page. */
export const UNCACHED = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
