// The Worker that learners' code runs in. Its first message brings the port that it takes orders from.

import { toTaggedJson } from '../../../src/base/tagged-json.ts';
import type { Order } from '../film.ts';
import { shoot } from './shoot.ts';

// The learner's own line may lie beneath many of the engine's.
Error.stackTraceLimit = 100;
// What the code leaves to go wrong later, in a timeout or a promise, is no part of any film.
for (const type of ['error', 'unhandledrejection'])
  addEventListener(type, (event) => event.preventDefault());

self.onmessage = ({ ports: [port] }) => {
  port.onmessage = async ({ data }: MessageEvent<Order>) => {
    const onProgress = (): void => port.postMessage(null);
    onProgress();
    port.postMessage(toTaggedJson(await shoot(data, onProgress)));
  };
};
