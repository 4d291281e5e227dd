import { checkCount, checkInstance } from '../base/checks.ts';
import { type FunctionLike, userFunction } from '../base/functions.ts';
import type { AsyncFunction } from '../functions/io-functions.ts';
import { general } from '../runtime/parts.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { DataStream } from './data-stream.ts';

/** `timeout` is for each call, with 0 for none. `capacity` is how many may be in flight: 100. */
type Wait = <T, R>(
  stream: DataStream<T>,
  asyncFunction: FunctionLike<AsyncFunction<T, R>, 'asyncInvoke'>,
  timeout: DurationLike,
  capacity?: number,
) => DataStream<R>;

/**
 * Calls that wait, such as look-ups. Results keep their record's timestamp.
 *
 * @example
 * AsyncDataStream.unorderedWait(ids, async (id) => [await fetchUser(id)], '5s');
 */
export const AsyncDataStream: {
  /** Results come in the order of their records. */
  readonly orderedWait: Wait;
  /** Results come as they are ready, but never cross a watermark. */
  readonly unorderedWait: Wait;
} = {
  orderedWait: (...parameters) => wait('orderedWait', ...parameters),
  unorderedWait: (...parameters) => wait('unorderedWait', ...parameters),
};

function wait<R>(
  kind: string,
  stream: unknown,
  given: unknown,
  timeout: DurationLike,
  capacity = 100,
): DataStream<R> {
  checkInstance<DataStream<unknown>>(`${kind}()`, stream, DataStream, 'a stream first');
  checkCount(`The capacity of ${kind}()`, capacity, 1);
  const user = userFunction<AsyncFunction<unknown, unknown>>(`${kind}()`, given, 'asyncInvoke');
  const options = {
    timeoutMs: toMs(`The timeout of ${kind}()`, timeout, 0),
    capacity,
    isOrdered: kind === 'orderedWait',
  };
  return stream.through({
    kind,
    isAsync: true,
    words: `keeps up to ${capacity} calls of a function in flight`,
    create: (context) => new general.code.AsyncOperator(context, user, options),
  });
}
