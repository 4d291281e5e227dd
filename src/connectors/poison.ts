import { type SinkContext, SuppressRestartsException } from 'millrace';
import { messageOf } from '../base/errors.ts';

/** Gives what `convert` does, or else nothing, having sent the sink's current record to `onError`. */
export function converted<Result>(context: SinkContext, convert: () => Result): Result | undefined {
  try {
    return convert();
  } catch (error) {
    if (error instanceof SuppressRestartsException) throw error;
    context.getRejecter()(`The record cannot be written: ${messageOf(error)}`);
    return undefined;
  }
}
