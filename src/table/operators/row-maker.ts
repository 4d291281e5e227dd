import { blankRecord } from '../../batch/records.ts';
import type { Getter } from '../expressions/evaluate.ts';
import type { Fields } from './changes.ts';

/**
 * Makes objects of values. The first few fields are each stored from a place of their own in the code,
 * which an engine can specialise on that field. One place for all would be several times slower.
 */
export function rowMaker(
  names: readonly string[],
  getters: readonly Getter<number>[],
): (index: number) => Fields {
  const blank = blankRecord(names);
  const { length } = names;
  return (index) => {
    const row = { ...blank };
    if (length > 0) row[names[0]] = getters[0](index);
    if (length > 1) row[names[1]] = getters[1](index);
    if (length > 2) row[names[2]] = getters[2](index);
    if (length > 3) row[names[3]] = getters[3](index);
    if (length > 4) row[names[4]] = getters[4](index);
    if (length > 5) row[names[5]] = getters[5](index);
    for (let field = 6; field < length; field++) row[names[field]] = getters[field](index);
    return row;
  };
}
