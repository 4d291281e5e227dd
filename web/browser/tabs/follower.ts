import { hold } from '../locks.ts';
import { onAbort } from '../on-abort.ts';
import { currentPhase } from '../page-life.ts';
import { Client } from '../remote/client.ts';
import { ALL, type Endpoint, listen, post, type ToAll } from '../remote/line.ts';

const ASK_EVERY_MS = 1000;

export interface Following {
  readonly endpoint: Endpoint;
  /** Ends it. */
  readonly signal: AbortSignal;
  /** How many times in a row the leader may leave it unanswered. */
  readonly patience: number;
  /** Given nothing just before the last client is dropped. */
  onClient(client: Client | undefined): void;
  onSilence(): void;
}

/** A client holds this for as long as it lives, so that the leader can tell when it is gone. */
export function presenceLock(client: string): string {
  return `millrace-client:${client}`;
}

/** Keeps a client connected to whichever tab has the lead. */
export function follow({ endpoint, signal, patience, onClient, onSilence }: Following): void {
  let leader: string | undefined;
  let connection = new AbortController();
  let unanswered = 0;

  async function connect(server: string, outputs: readonly string[]): Promise<void> {
    connection.abort();
    const own = new AbortController();
    const client = new Client(endpoint, server, outputs);
    [leader, connection] = [server, own];
    onAbort(own.signal, () => {
      onClient(undefined);
      client.drop();
    });
    await hold(presenceLock(client.id), own);
    if (!own.signal.aborted) onClient(client);
  }

  listen<ToAll>(endpoint, ALL, signal, (message) => {
    if (message[0] !== 'here') return;
    const { server, outputs } = message[1];
    unanswered = 0;
    if (outputs && server !== leader) connect(server, outputs);
  });
  const seek = (): void => post(endpoint, [ALL, ALL, ['seek']]);
  // Counted, not timed, so that a tab which has slept does not blame the leader.
  const asking = setInterval(() => {
    if (currentPhase() !== 'visible') unanswered = 0;
    else if (++unanswered > patience) onSilence();
    else seek();
  }, ASK_EVERY_MS);
  seek();
  onAbort(signal, () => {
    clearInterval(asking);
    connection.abort();
  });
}
