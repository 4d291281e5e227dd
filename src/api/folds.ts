// Checks the incremental functions that keyed and windowed streams both take.

import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
import { MillraceError } from '../base/errors.ts';
import { userFunction } from '../base/functions.ts';
import { ROLL_MAX, ROLL_MIN, ROLL_SUM } from '../kernel/abi.ts';
import type { FieldRule } from '../operators/field-fold.ts';
import type { FoldSpec } from '../operators/folds.ts';
import { selectorOf } from './selectors.ts';

export function reducing(given: unknown): FoldSpec {
  return { reducer: userFunction('reduce()', given, 'reduce') };
}

export function folding(initial: unknown, given: unknown): FoldSpec {
  const spec: FoldSpec = { folder: userFunction('fold()', given, 'fold'), initial };
  if (initial !== undefined && deepCopy(initial) !== UNCOPYABLE) return spec;
  throw new MillraceError('fold() takes a first value that is plain data, then a function.');
}

export type FieldMethod = 'sum' | 'min' | 'max' | 'minBy' | 'maxBy';

export function byField(name: FieldMethod, field: unknown, keepsFirst = true): FieldRule {
  const selector = selectorOf(`${name}()`, field);
  const isBy = name.endsWith('By');
  if (typeof selector !== 'string' && !isBy) {
    throw new MillraceError(
      `${name}() changes one field of a record, so it takes that field's name or position, not a ` +
        'function. Use reduce(), or map() first.',
    );
  }
  const rule = name === 'sum' ? ROLL_SUM : name.startsWith('min') ? ROLL_MIN : ROLL_MAX;
  return { name, rule, selector, isBy, takesTies: !keepsFirst };
}
