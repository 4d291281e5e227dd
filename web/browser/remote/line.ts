// What goes between a job's server and its clients. A Worker's messages and a BroadcastChannel carry the
// same, each in an envelope that tells it from the page's own.

import type { PackedError } from '../../../src/threads/packed-error.ts';
import type { Phase } from '../page-life.ts';
import type { Request, Start } from '../reachable.ts';

/** A server has `outputs` once its job is open, and `failure` if it never will be. */
export interface Announcement {
  readonly server: string;
  readonly outputs?: readonly string[];
  readonly failure?: PackedError;
}

export type ToAll =
  | readonly ['seek']
  | readonly ['here', Announcement]
  | readonly ['phase', Phase]
  /** The page has had its moment to subscribe. */
  | readonly ['cue'];

/** A client numbers its calls and watches. A stream has the number of its send. */
export type ToServer =
  | readonly ['call', number, Request]
  | readonly ['stream', number, input: unknown, options: unknown]
  | readonly ['chunk', number, Uint8Array | undefined]
  | readonly ['break', number, PackedError]
  | readonly ['watch', number, output: string, after: Start]
  | readonly ['unwatch', number]
  | readonly ['leave'];

export type ToClient =
  | readonly ['result', number, unknown]
  | readonly ['error', number, PackedError]
  | readonly ['rows', number, unknown[], cursor: string]
  | readonly ['pull', number];

type Message = ToAll | ToServer | ToClient;

interface Envelope {
  readonly millrace: readonly [from: string, to: string, Message];
}

export const ALL = '';

/** A Worker from either side, or a BroadcastChannel, which cannot transfer and so copies. */
export interface Endpoint extends Pick<EventTarget, 'addEventListener'> {
  postMessage(message: unknown, transfer: Transferable[]): void;
}

export function post(
  endpoint: Endpoint,
  route: Envelope['millrace'],
  transfer: Transferable[] = [],
): void {
  endpoint.postMessage({ millrace: route } satisfies Envelope, transfer);
}

export function listen<Expected extends Message>(
  endpoint: Endpoint,
  address: string,
  signal: AbortSignal,
  listener: (message: Expected, from: string) => void,
): void {
  const open = (event: Event): void => {
    const [from, to, message] = (event as MessageEvent<Envelope | null>).data?.millrace ?? [];
    if (to === address) listener(message as Expected, from as string);
  };
  endpoint.addEventListener('message', open, { signal });
}
