import type { DeserializationSchema, Source, SourceFunction } from 'millrace';
import { MillraceError } from 'millrace';
import { describe } from '../../base/errors.ts';
import { lambdaOf } from '../../base/functions.ts';
import { checkedText } from '../arguments.ts';
import { RMQConnectionConfig } from './config.ts';
import { type ReaderSettings, RMQReader } from './reader.ts';

/**
 * Reads a queue, which must exist. With checkpoints that is at least once, and exactly once if every message
 * has a correlation id of its own and the source has one subtask.
 *
 * @example
 * env.addSource(new RMQSource(config, 'orders', true, new JsonDeserializationSchema<Order>()));
 */
export class RMQSource<T> implements Source<T> {
  readonly #settings: ReaderSettings<T>;

  constructor(config: RMQConnectionConfig, queue: string, schema: DeserializationSchema<T>);
  constructor(
    config: RMQConnectionConfig,
    queue: string,
    usesCorrelationId: boolean,
    schema: DeserializationSchema<T>,
  );
  constructor(config: RMQConnectionConfig, queue: string, ...rest: unknown[]) {
    const [usesCorrelationId, schema] = rest.length > 1 ? rest : [false, ...rest];
    if (typeof usesCorrelationId !== 'boolean')
      throw new MillraceError(
        `usesCorrelationId must be true or false, not ${describe(usesCorrelationId)}.`,
      );
    lambdaOf('RMQSource', schema, 'deserialize');
    this.#settings = {
      ...RMQConnectionConfig.settingsOf('RMQSource', config),
      queue: checkedText('The queue', queue),
      usesCorrelationId,
      schema: schema as DeserializationSchema<T>,
    };
  }

  create(): SourceFunction<T> {
    return new RMQReader(this.#settings);
  }
}
