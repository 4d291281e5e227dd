import { type Context, Hono } from 'hono';
import { messageOf } from '../../src/base/errors.ts';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { hexOf } from '../../src/runtime/durable/step-ids.ts';
import type { Settings } from '../settings.ts';
import { admit, corsHeaders } from './access.ts';
import type { Backend } from './backend.ts';
import { eventStream } from './events.ts';
import { HttpError, jsonResponse, UNCACHED } from './http-error.ts';
import { METRICS_TYPE, metricsOf } from './metrics.ts';
import description from './openapi.json' with { type: 'json' };
import { publicLimits } from './rate-limit.ts';
import { bodyOf, formatOf, idOf, limitOf } from './request.ts';

/** A request that has been admitted. */
interface Visit {
  readonly context: Context;
  readonly backend: Backend;
  readonly settings: Settings;
  readonly isPublic: boolean;
}

type Handler = (visit: Visit) => Promise<Response>;

/** Their parameters are named so as not to clash with those of a path that the app is mounted at. */
const ROUTES: Record<string, Record<string, Handler>> = {
  '/inputs/:millraceName': { POST: takeInput },
  '/outputs/:millraceName': { GET: giveOutput },
  '/state/:millraceName/:millraceKey': {
    async GET({ context, backend }) {
      const key = context.req.param('millraceKey') as string;
      return jsonResponse(await backend.stationAt(0).query(nameIn(context), key));
    },
  },
  '/status': {
    GET: async ({ backend }) => jsonResponse(toTaggedJson(await backend.stationAt(0).status())),
  },
  '/metrics': {
    GET: async ({ backend }) => typed(METRICS_TYPE, metricsOf(await backend.stationAt(0).status())),
  },
  '/savepoint': {
    GET: async ({ backend }) =>
      typed('application/octet-stream', await backend.stationAt(0).savepoint()),
    async PUT({ context, backend, settings }) {
      const savepoint = await bodyOf(
        context.req,
        settings.maxSavepointBytes,
        'Nothing was changed. The option maxSavepointBytes raises it.',
      );
      await backend.stationAt(0).restore(savepoint);
      return noContent();
    },
  },
  '/finish': { POST: ({ backend }) => backend.stationAt(0).finish().then(noContent) },
  '/openapi.json': { GET: async () => jsonResponse(JSON.stringify(description)) },
};

/** It has no middleware, so it leaves alone the other routes of an app that it is mounted in. */
export function createApp(settings: Settings, backendFor: (context: Context) => Backend): Hono {
  const app = new Hono();
  // The objects keep the real count. This spares them a flood that comes to one place.
  const nearLimits = publicLimits(settings.public.requestsPerSecond * settings.spread.sources);

  async function answer(
    context: Context,
    handlers: Record<string, Handler>,
    openKind: 'inputs' | 'outputs' | undefined,
  ): Promise<Response> {
    const [{ method }, isOpen] = [context.req, openKind !== undefined];
    if (isOpen && method === 'OPTIONS') return noContent();
    let isPublic = true;
    try {
      const backend = backendFor(context);
      isPublic = await admit(context, backend.token, settings, isOpen);
      if (isPublic && openKind) nearLimits[openKind].take();
      const handler = handlers[method === 'HEAD' ? 'GET' : method];
      return handler
        ? await handler({ context, backend, settings, isPublic })
        : wrongMethod(handlers);
    } catch (error) {
      return refusalFor(error, isPublic, settings).toResponse();
    }
  }

  for (const [path, handlers] of Object.entries(ROUTES)) {
    const kind = (['inputs', 'outputs'] as const).find((one) => path.startsWith(`/${one}/`));
    app.all(path, async (context) => {
      const isOpen = kind && settings.public[kind].includes(nameIn(context));
      const response = await answer(context, handlers, isOpen ? kind : undefined);
      const cors = isOpen && !wantsSocket(context) ? corsHeaders(context, settings) : {};
      for (const [name, value] of Object.entries(cors)) response.headers.set(name, value);
      return response;
    });
  }
  return app.notFound(() =>
    new HttpError(404, 'There is no such route. GET /openapi.json lists them.').toResponse(),
  );
}

async function takeInput({ context, backend, settings, isPublic }: Visit): Promise<Response> {
  const { req } = context;
  const [format, id] = [formatOf(req), idOf(req, isPublic)];
  const maxBodyBytes = Math.min(
    settings.maxBodyBytes,
    isPublic ? settings.public.maxBodyBytes : Infinity,
  );
  const body = await bodyOf(
    req,
    maxBodyBytes,
    'Nothing of it was taken. Send it in parts, or raise the limit.',
  );
  // A repeat must reach the source that remembers its id.
  const lot =
    id === undefined ? Math.random() * 2 ** 32 : Number.parseInt(hexOf(id).slice(0, 8), 16);
  const source = Math.floor(lot) % settings.spread.sources;
  await backend.stationAt(source).send({ input: nameIn(context), body, format, id, isPublic });
  return noContent();
}

async function giveOutput({ context, backend, isPublic }: Visit): Promise<Response> {
  const { req } = context;
  const watch = {
    output: nameIn(context),
    after: req.query('after') || undefined,
    isPublic,
  };
  if (req.method === 'GET' && wantsSocket(context)) return backend.upgrade(context, watch);
  if (req.method === 'GET' && req.header('accept')?.includes('text/event-stream'))
    return eventStream(backend, { ...watch, after: req.header('last-event-id') || watch.after });
  return jsonResponse(await backend.stationAt(0).read(watch, limitOf(req)));
}

function nameIn({ req }: Context): string {
  return req.param('millraceName') as string;
}

function wantsSocket({ req }: Context): boolean {
  return req.header('upgrade')?.toLowerCase() === 'websocket';
}

/** The public is not told why a job fails, which may quote others' records or state. */
function refusalFor(error: unknown, isPublic: boolean, { warn }: Settings): HttpError {
  if (!(error instanceof HttpError)) warn(`A request failed. ${messageOf(error)}`);
  const refusal = error instanceof HttpError ? error : new HttpError(500, messageOf(error));
  const isPrivate = refusal.status >= 500 || [404, 409, 422].includes(refusal.status);
  return isPublic && isPrivate
    ? new HttpError(refusal.status, 'The job has not taken this request.')
    : refusal;
}

function wrongMethod(handlers: Record<string, Handler>): Response {
  const methods = Object.keys(handlers);
  const response = new HttpError(405, `This route takes ${methods.join(' or ')}.`).toResponse();
  response.headers.set('allow', methods.join(', '));
  return response;
}

function typed(type: string, body: BodyInit): Response {
  return new Response(body, { headers: { 'content-type': type, ...UNCACHED } });
}

function noContent(): Response {
  return new Response(null, { status: 204 });
}
