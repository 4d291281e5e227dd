// `map`, `filter` and `flatMap`, each as a function that collects records.

import { describe } from '../base/errors.ts';
import type { RecordNode } from '../graph/nodes.ts';
import { isIterable } from '../runtime/payload.ts';
import { lambdaOf } from './functions.ts';

type Apply = RecordNode['apply'];

export function mapping(given: unknown): Apply {
  const map = lambdaOf('map()', given, 'map');
  return (value, out) => {
    const result = map(value);
    out.collect(result);
    return result;
  };
}

export function filtering(given: unknown): Apply {
  const filter = lambdaOf('filter()', given, 'filter');
  return (value, out) => {
    const verdict = filter(value);
    if (verdict) out.collect(value);
    return verdict;
  };
}

export function flatMapping(given: unknown): Apply {
  const flatMap = lambdaOf('flatMap()', given, 'flatMap');
  return (value, out) => {
    const before = out.count;
    const result = flatMap(value, out);
    // What an arrow function returns after collecting is an accident of its syntax.
    if (out.count > before || !result || result instanceof Promise) return result;
    // An async generator is refused as an async function is.
    if (typeof result === 'object' && Symbol.asyncIterator in result) return Promise.resolve();
    if (!isIterable(result)) {
      throw new TypeError(
        `flatMap must collect its results or return an iterable of them, not ${describe(result)}.`,
      );
    }
    for (const item of result) out.collect(item);
    return undefined;
  };
}
