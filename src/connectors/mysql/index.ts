/// <reference types="node" preserve="true" />

export { DeliveryGuarantee } from '../delivery-guarantee.ts';
export type { MySqlConnection } from './database.ts';
export { MySqlSink, type MySqlSinkOptions } from './sink.ts';
export { MySqlSource, type MySqlSourceOptions } from './source.ts';
