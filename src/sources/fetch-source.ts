import type { FileFormat } from '../api/connectors.ts';
import type { WebSource } from '../api/sources.ts';
import { checkCount } from '../base/checks.ts';
import { counted, describe, MillraceError } from '../base/errors.ts';
import type { KnownColumns } from '../formats/csv/column-types.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import { passOver } from '../formats/pass-over.ts';
import type { OperatorContext } from '../operators/operator.ts';
import { ByteScanner, checkedScanning, type Scanning } from './byte-scanner.ts';
import { type Answer, Endpoint } from './endpoint.ts';
import { Reconnection } from './reconnection.ts';
import { type Bookmark, cannotResume, resumableFeed } from './resumable-feed.ts';
import { webSource } from './web-source.ts';

export interface FetchSourceOptions extends FileFormat {
  /** What `fetch` takes, such as headers, but no `signal`. */
  readonly request?: RequestInit;
  /** Whether the body is an endless stream of new records, to connect to again when it stops. */
  readonly live?: boolean;
  /** With `live`, how many times in a row to connect again. The default is for ever. */
  readonly maxRetries?: number;
}

interface DownloadBookmark extends Bookmark {
  /** The host may be a mirror, and the query a signature that expires. */
  readonly path: string;
  /** The ETag, or else Last-Modified. */
  readonly version: string | null;
  readonly records: number;
}

interface LiveBookmark extends Bookmark {
  readonly columns: KnownColumns;
}

/**
 * The records in the body at a URL, read as it arrives.
 * @example
 * env.addSource(fetchSource<Order>('/orders.csv.gz', { format: 'csv' }));
 */
export function fetchSource<T = Record<string, unknown>>(
  url: string | URL,
  options: FetchSourceOptions,
): WebSource<NoInfer<T>> {
  const scanning = checkedScanning('fetchSource', 'url', options, [
    'request',
    'live',
    'maxRetries',
  ]);
  const { request, live = false, maxRetries } = options;
  if (typeof live !== 'boolean')
    throw new MillraceError(`The option live must be true or false, not ${describe(live)}.`);
  checkCount('The option maxRetries', maxRetries, 0);
  if (maxRetries !== undefined && !live) {
    throw new MillraceError(
      'fetchSource() takes maxRetries only with live: true. To try a download again, give the job a restart strategy.',
    );
  }
  const endpoint = new Endpoint('fetchSource()', url, request);
  const traits = { kind: 'fetch', label: endpoint.label, isBounded: !live, inKernel: true };
  return webSource(traits, (context) =>
    live
      ? liveFeed(endpoint, scanning, maxRetries, context)
      : downloadFeed(endpoint, scanning, context),
  );
}

function downloadFeed(endpoint: Endpoint, scanning: Scanning, context: OperatorContext): Feed {
  const { label, url } = endpoint;
  const kind = `fetch ${scanning.format}`;
  const path = url.host ? url.pathname : url.protocol;
  const refuse = ({ records }: DownloadBookmark, change: string): never => {
    throw cannotResume(
      context,
      `it has read ${counted(records, 'record')}, but ${label} ${change}.`,
    );
  };

  async function* read(
    { headers, chunks }: Answer,
    stored?: DownloadBookmark,
  ): AsyncGenerator<Parcel> {
    if (scanning.format !== 'text' && headers.get('content-type')?.startsWith('text/html'))
      context.warn(
        'page',
        `${label} is served as a web page, as a wrong path often is. Check the URL.`,
      );
    // A proxy that compresses a body marks its ETag as weak.
    const version = headers.get('etag')?.replace(/^W\//, '') ?? headers.get('last-modified');
    if (stored && stored.version !== version)
      refuse(stored, 'has changed since, as its ETag or Last-Modified shows. Serve it as it was');
    if (stored && version === null) {
      context.warn(
        'version',
        `${label} has no ETag or Last-Modified, so it is taken on trust that it still starts with ` +
          `the ${counted(stored.records, 'record')} already read. Have the server send one.`,
      );
    }
    const parcels = new ByteScanner(scanning, label, context).scan(chunks);
    const bookmarkOf = (records: number): DownloadBookmark => ({ kind, path, version, records });
    const total = yield* passOver(parcels, stored?.records ?? 0, () => bookmarkOf);
    if (stored && total < stored.records)
      refuse(stored, `now has only ${counted(total, 'record')}. Serve it as it was`);
  }

  return resumableFeed<DownloadBookmark>(context, {
    kind,
    isLive: true,
    check: (stored) =>
      stored.path === path || refuse(stored, 'is not the URL that they came from. Change it back'),
    read: (stored, signal) => endpoint.request(signal, (answer) => read(answer, stored)),
  });
}

function liveFeed(
  endpoint: Endpoint,
  scanning: Scanning,
  maxRetries: number | undefined,
  context: OperatorContext,
): Feed {
  const kind = `live ${scanning.format}`;
  return resumableFeed<LiveBookmark>(context, {
    kind,
    isLive: true,
    async *read(stored, signal) {
      const scanner = new ByteScanner(scanning, endpoint.label, context, stored?.columns);
      const parcels = endpoint.follow({
        reconnection: new Reconnection(maxRetries, context, signal),
        signal,
        read: ({ chunks }) => scanner.scan(chunks, true),
      });
      const bookmarkAt = (): LiveBookmark => ({ kind, columns: new Map(scanner.known) });
      for await (const parcel of parcels) yield { ...parcel, bookmarkAt };
    },
  });
}
