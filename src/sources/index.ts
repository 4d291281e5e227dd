export { blobSource } from './blob-source.ts';
export { domEventSource } from './dom-event-source.ts';
export { type FetchSourceOptions, fetchSource } from './fetch-source.ts';
export {
  type ServerSentEvent,
  type ServerSentEventSourceOptions,
  serverSentEventSource,
} from './server-sent-event-source.ts';
export { type WebSocketSourceOptions, webSocketSource } from './web-socket-source.ts';
