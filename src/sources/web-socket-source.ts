import type { WebSource } from '../api/sources.ts';
import { checkCount, checkFunction, checkOptions } from '../base/checks.ts';
import { JobError, MillraceError } from '../base/errors.ts';
import { jobErrorOf } from '../batch/faults.ts';
import { type Address, checkedAddress, reasonOf } from './address.ts';
import { QueueFeed } from './queue-feed.ts';
import { ConnectionError, Reconnection } from './reconnection.ts';
import { webSource } from './web-source.ts';

const NORMAL_CLOSURE = 1000;

export interface WebSocketSourceOptions {
  readonly protocols?: string | readonly string[];
  /** Called for each connection: the place to log in and subscribe. If it throws, the job fails. */
  onOpen?(socket: WebSocket): unknown;
  /** How many times in a row to connect again. The default is for ever. */
  readonly maxRetries?: number;
}

interface Listener extends WebSocketSourceOptions {
  readonly queue: QueueFeed;
  readonly reconnection: Reconnection;
  readonly signal: AbortSignal;
}

/**
 * The messages of a WebSocket: strings, and for binary ones `Uint8Array`s.
 * @example
 * env.addSource(webSocketSource<string>('wss://example.com/trades')).map((text) => JSON.parse(text));
 */
export function webSocketSource<T extends string | Uint8Array = string | Uint8Array>(
  url: string | URL,
  options: WebSocketSourceOptions = {},
): WebSource<NoInfer<T>> {
  const address = checkedAddress('webSocketSource()', url, ['wss:', 'ws:', 'https:', 'http:']);
  checkOptions('webSocketSource()', options, ['protocols', 'onOpen', 'maxRetries']);
  const { protocols, onOpen, maxRetries } = options;
  checkProtocols([protocols ?? []].flat());
  if (onOpen !== undefined) checkFunction('The option onOpen', onOpen);
  checkCount('The option maxRetries', maxRetries, 0);
  if (typeof WebSocket !== 'function') {
    throw new MillraceError(
      'webSocketSource() needs a global WebSocket, and there is none here. Use Node 22 or later, ' +
        'or run Node 20.10 or later with --experimental-websocket.',
    );
  }
  const { label } = address;

  return webSource(
    { kind: 'webSocket', label, isBounded: false },
    (context) =>
      new QueueFeed(label, context, async (queue, signal) => {
        const reconnection = new Reconnection(maxRetries, context, signal);
        for (;;) {
          try {
            return await listen(address, { ...options, queue, reconnection, signal });
          } catch (error) {
            await reconnection.afterFailure(error);
          }
        }
      }),
  );
}

/** One connection. It resolves at a normal close, or when the source is cancelled. */
function listen(address: Address, listener: Listener): Promise<void> {
  const { protocols, onOpen, queue, reconnection, signal } = listener;
  const { label } = address;
  const socket = connect(address, [protocols ?? []].flat());
  const ending = new AbortController();
  const on = <Type extends keyof WebSocketEventMap>(
    type: Type,
    handle: (event: WebSocketEventMap[Type]) => void,
  ): void => socket.addEventListener(type, (event) => ending.signal.aborted || handle(event));

  return new Promise((resolve, reject) => {
    const end = (failure?: JobError): void => {
      if (ending.signal.aborted) return;
      ending.abort();
      if (failure) reject(failure);
      else resolve();
      socket.close(NORMAL_CLOSURE);
    };
    let isOpen = false;
    const lose = (how: string): void => {
      const message = isOpen
        ? `The connection to ${label} ${how}.`
        : `Cannot connect to ${label}. Check the address, and that the server takes WebSockets from here.`;
      end(new ConnectionError(message));
    };
    signal.addEventListener('abort', () => end(), { signal: ending.signal });
    on('open', () => {
      isOpen = true;
      reconnection.noteOpen();
      (async () => onOpen?.(socket))().catch((error) =>
        end(jobErrorOf(`onOpen() for ${label}`, error)),
      );
    });
    on('message', ({ data }) => {
      const message = typeof data === 'string' ? data : new Uint8Array(data);
      reconnection.noteRecord();
      queue.add(message, { bytes: message.length });
    });
    // Not every host follows an error with a close.
    on('error', () => lose('broke off'));
    on('close', ({ code }) =>
      code === NORMAL_CLOSURE ? end() : lose(`was closed with the code ${code}`),
    );
  });
}

function connect({ url, label }: Address, protocols: string[]): WebSocket {
  try {
    // Older hosts take only ws: and wss:, and workerd refuses an empty list of protocols.
    const href = url.href.replace(/^http/, 'ws');
    const socket = protocols.length > 0 ? new WebSocket(href, protocols) : new WebSocket(href);
    socket.binaryType = 'arraybuffer';
    return socket;
  } catch (error) {
    throw new JobError(
      `This host refuses to connect to ${label} (${reasonOf(error)}). A page on https: needs wss:.`,
    );
  }
}

/** They are not shown, because some servers take a token as a protocol. */
function checkProtocols(protocols: readonly unknown[]): void {
  const isName = (name: unknown): boolean =>
    typeof name === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(name);
  if (protocols.every(isName) && new Set(protocols).size === protocols.length) return;
  throw new MillraceError(
    'The option protocols must be a name or an array of different names, without spaces, commas or other separators.',
  );
}
