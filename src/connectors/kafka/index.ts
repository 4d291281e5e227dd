/// <reference types="node" preserve="true" />

export { DeliveryGuarantee } from '../delivery-guarantee.ts';
export { OffsetResetStrategy, OffsetsInitializer } from './offsets.ts';
export type { ConsumerRecord, KafkaClientOptions } from './public-types.ts';
export { KafkaRecordSerializationSchema } from './record-schema.ts';
export { KafkaSink } from './sink.ts';
export { KafkaSource } from './source.ts';
