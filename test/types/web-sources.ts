import {
  blobSource,
  defineJob,
  domEventSource,
  fetchSource,
  type ServerSentEvent,
  serverSentEventSource,
  webSocketSource,
} from 'millrace';
import { holds } from './holds.ts';

interface Order {
  user: string;
}

defineJob((env) => {
  holds<Order>()(env.addSource(blobSource<Order>(new Blob([]), { format: 'csv' })));
  holds<Record<string, unknown>>()(env.addSource(fetchSource('/orders', { format: 'csv' })));
  holds<string | Uint8Array>()(env.addSource(webSocketSource('/feed')));
  holds<string>()(env.addSource(webSocketSource<string>('/feed')));
  holds<ServerSentEvent>()(env.addSource(serverSentEventSource('/feed')));
  holds<number>()(env.addSource(domEventSource(document, 'click', ({ x }: MouseEvent) => x)));
  // @ts-expect-error: a format is needed
  blobSource(new Blob([]), {});
  // @ts-expect-error: messages are not parsed
  webSocketSource<Order>('/feed');
});
