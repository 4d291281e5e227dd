/// <reference types="node" preserve="true" />

export { RMQConnectionConfig } from './config.ts';
export { RMQSink } from './sink.ts';
export { RMQSource } from './source.ts';
export type { RMQSinkPublishOptions } from './writer.ts';
