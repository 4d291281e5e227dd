import type { Feed } from '../formats/parcel.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Without a feed, it is a port that the host pushes into. */
export function sourceOperator(context: OperatorContext, feed?: Feed): Operator {
  return { process: (batch) => context.emit(batch), ...(feed && { feed }) };
}
