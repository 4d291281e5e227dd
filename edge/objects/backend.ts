import type { Backend } from '../http/backend.ts';
import { CURSOR_HEADER } from '../http/protocol.ts';
import type { SocketResponse } from './platform.ts';
import { Wire } from './wire.ts';

/** How a Worker reaches the job's objects. */
export function objectBackend(env: unknown, binding: string): Backend {
  const { MILLRACE_TOKEN: token } = Object(env);
  // Not before a request has been admitted, because it throws if there is no binding.
  const wire = (): Wire => new Wire(env, binding);
  return {
    token: typeof token === 'string' ? token.trim() : undefined,
    stationAt: (shard) => wire().stationAt(shard),
    async upgrade(_context, watch) {
      // The object's own answer has headers that middleware could not add to.
      const { status, headers, webSocket } = await wire().watch(watch);
      return new Response(null, { status, headers, webSocket } as ResponseInit);
    },
    async listen(watch, { onMessage, onClose }) {
      const { headers, webSocket } = await wire().watch(watch);
      const socket = webSocket as NonNullable<SocketResponse['webSocket']>;
      const close = (): void => {
        if (socket.readyState < WebSocket.CLOSED) socket.close(1000);
        onClose();
      };
      socket.addEventListener('message', ({ data }) => onMessage(data));
      socket.addEventListener('close', close);
      socket.addEventListener('error', onClose);
      socket.accept();
      return {
        cursor: headers.get(CURSOR_HEADER) as string,
        send: (text) => socket.send(text),
        close,
      };
    },
  };
}
