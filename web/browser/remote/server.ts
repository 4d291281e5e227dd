import { randomId } from '../../../src/base/random-id.ts';
import { packError } from '../../../src/threads/packed-error.ts';
import { onAbort } from '../on-abort.ts';
import type { Reachable } from '../reachable.ts';
import {
  ALL,
  type Announcement,
  type Endpoint,
  listen,
  post,
  type ToAll,
  type ToServer,
} from './line.ts';
import { Session } from './session.ts';

export interface Service {
  readonly endpoint: Endpoint;
  readonly opening: Promise<Reachable>;
  /** Ends it. Nothing is answered after that. */
  readonly signal: AbortSignal;
  /** While the job closes, its clients get its results and rows. The rest they will ask of its heir. */
  isClosing?(): boolean;
  /** Resolves if a client has gone without saying so. */
  whenGone?(client: string): Promise<unknown>;
}

/** Offers a job to whoever is on a line. While the job is opening, it only says that it is there. */
export function serve({ endpoint, opening, signal, isClosing, whenGone }: Service): void {
  const server = randomId();
  const sessions = new Map<string, Session>();
  let announcement: Announcement = { server };
  const announce = (news: Partial<Announcement> = {}): void => {
    announcement = { ...announcement, ...news };
    if (!signal.aborted) post(endpoint, [server, ALL, ['here', announcement]]);
  };
  const end = (client: string): void => {
    sessions.get(client)?.end();
    sessions.delete(client);
  };
  const begin = (job: Reachable, client: string): Session => {
    const session = new Session(job, (message, transfer) => {
      if (message[0] !== 'error' || !isClosing?.())
        post(endpoint, [server, client, message], transfer);
    });
    sessions.set(client, session);
    whenGone?.(client).then(() => end(client));
    return session;
  };

  listen<ToAll>(endpoint, ALL, signal, ([kind]) => kind === 'seek' && announce());
  onAbort(signal, () => [...sessions.keys()].forEach(end));
  announce();
  opening.then(
    (job) => {
      listen<ToServer>(endpoint, server, signal, (message, client) => {
        if (isClosing?.() && (message[0] === 'call' || message[0] === 'stream')) return;
        if (message[0] === 'leave') end(client);
        else (sessions.get(client) ?? begin(job, client)).hear(message);
      });
      announce({ outputs: job.outputs });
    },
    (error) => announce({ failure: packError(error) }),
  );
}
