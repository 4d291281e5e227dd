// As much of Cloudflare's runtime as is used. Its own types clash with the DOM's.

import type { Socket } from '../station/readers.ts';

export interface ObjectStorage {
  readonly sql: {
    exec(query: string, ...bindings: unknown[]): { raw(): Iterable<unknown[]> };
  };
  transactionSync(work: () => void): void;
  getAlarm(): Promise<number | null>;
  setAlarm(time: number): Promise<void>;
}

export interface ObjectState {
  readonly storage: ObjectStorage;
  blockConcurrencyWhile(work: () => Promise<void>): Promise<void>;
  acceptWebSocket(socket: Socket): void;
  getWebSockets(): Socket[];
}

export interface ObjectNamespace {
  idFromName(name: string): unknown;
  get(id: unknown): { fetch(url: string, init: RequestInit): Promise<SocketResponse> };
}

export interface SocketResponse extends Response {
  readonly webSocket?: (WebSocket & { accept(): void }) | null;
}

declare const WebSocketPair: new () => { 0: WebSocket; 1: Socket };

export function socketPair(): [client: WebSocket, server: Socket] {
  const pair = new WebSocketPair();
  return [pair[0], pair[1]];
}
