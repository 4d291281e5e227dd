import { MillraceError, type SerializationSchema, type Sink, type SinkFunction } from 'millrace';
import { checkedText, serializerOf } from '../arguments.ts';
import { RMQConnectionConfig } from './config.ts';
import { type RMQSinkPublishOptions, RMQWriter, type WriterSettings } from './writer.ts';

/**
 * Publishes persistent messages at least once: the job goes on only when the broker has confirmed them.
 *
 * @example
 * rows.addSink(new RMQSink(config, 'spend', new JsonSerializationSchema()));
 */
export class RMQSink<T> implements Sink<T> {
  readonly #settings: WriterSettings<T>;

  /** A queue that does not exist is declared, as a durable one. */
  constructor(
    config: RMQConnectionConfig,
    queue: string,
    schema: SerializationSchema<T>,
    options?: RMQSinkPublishOptions<T>,
  );
  constructor(
    config: RMQConnectionConfig,
    schema: SerializationSchema<T>,
    options: RMQSinkPublishOptions<T>,
  );
  constructor(config: RMQConnectionConfig, ...rest: unknown[]) {
    const [queue, schema, given] = typeof rest[0] === 'string' ? rest : [undefined, ...rest];
    const options: RMQSinkPublishOptions<T> = given ?? {};
    if (queue === undefined && !options.computeRoutingKey)
      throw new MillraceError("RMQSink needs a queue's name, or options with computeRoutingKey().");
    this.#settings = {
      ...RMQConnectionConfig.settingsOf('RMQSink', config),
      queue: queue === undefined ? undefined : checkedText('The queue', queue),
      serialize: serializerOf('RMQSink', schema as SerializationSchema<T>),
      options,
    };
  }

  create(): SinkFunction<T> {
    return new RMQWriter(this.#settings);
  }
}
