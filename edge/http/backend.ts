import type { Context } from 'hono';
import type { Watch } from '../station/readers.ts';
import type { StationCalls } from '../station/station.ts';

/** How the routes reach a job: in Durable Objects, or in this process. */
export interface Backend {
  readonly token: string | undefined;
  stationAt(shard: number): StationCalls;
  /** Answers a request for a WebSocket. */
  upgrade(context: Context, watch: Watch): Promise<Response>;
  /** Gives the messages that a WebSocket would get. */
  listen(watch: Watch, listener: Listener): Promise<Line>;
}

export interface Listener {
  onMessage(text: string): void;
  onClose(): void;
}

export interface Line {
  /** Where it begins. */
  readonly cursor: string;
  send(text: string): void;
  close(): void;
}
