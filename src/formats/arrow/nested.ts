// Arrow's types that are made of others.

import { UnionMode, type UnionType } from '@uwdata/flechette';
import { blankRecord } from '../../batch/records.ts';
import type { FieldData } from './batch-body.ts';
import { childrenOf } from './schema.ts';
import { damaged, type Unreadable } from './unreadable.ts';
import {
  arrayOf,
  countUpTo,
  isSet,
  nullable,
  offsetsOf,
  positionsOf,
  type Vector,
  validityOf,
  valuesIn,
} from './vector.ts';

export function listVector(field: FieldData, items: Vector, isWide: boolean): Vector {
  const offsets = offsetsOf(field, isWide, items.length);
  return nullable(field, (index) => valuesIn(items, offsets[index], offsets[index + 1]));
}

export function listViewVector(field: FieldData, items: Vector, isWide: boolean): Vector {
  const validity = validityOf(field);
  const starts = positionsOf(field.buffer(1), field.length, isWide);
  const sizes = positionsOf(field.buffer(2), field.length, isWide);
  const isOutside = (start: number, index: number): boolean =>
    isSet(validity, index) &&
    (start < 0 || sizes[index] < 0 || start + sizes[index] > items.length);
  if (starts.some(isOutside)) throw missingParts();
  const listAt = (index: number): unknown[] =>
    valuesIn(items, starts[index], starts[index] + sizes[index]);
  return nullable(field, listAt, validity);
}

export function fixedListVector(field: FieldData, items: Vector, size: number): Vector {
  if (size < 0 || size * field.length > items.length) throw missingParts();
  return nullable(field, (index) => valuesIn(items, size * index, size * (index + 1)));
}

export function mapVector(field: FieldData, members: readonly Vector[]): Vector {
  if (members.length !== 2) throw missingParts();
  const [keys, values] = members;
  const offsets = offsetsOf(field, false, Math.min(keys.length, values.length));
  return nullable(field, (index) => {
    const map = new Map<unknown, unknown>();
    for (let at = offsets[index]; at < offsets[index + 1]; at++)
      map.set(keys.at(at), values.at(at));
    return map;
  });
}

export function structVector(field: FieldData, members: readonly Vector[]): Vector {
  if (members.some(({ length }) => length < field.length)) throw missingParts();
  const names = childrenOf(field.type).map(({ name }) => name ?? '');
  const blank = blankRecord(names);
  return nullable(field, (index) => {
    const record = { ...blank };
    for (let member = 0; member < names.length; member++)
      record[names[member]] = members[member].at(index);
    return record;
  });
}

export function unionVector(field: FieldData, type: UnionType, members: readonly Vector[]): Vector {
  const { length } = field;
  const ids = arrayOf(Int8Array, field.buffer(0), length);
  const offsets =
    type.mode === UnionMode.Dense ? arrayOf(Int32Array, field.buffer(1), length) : undefined;
  const memberOf = (index: number): Vector => members[type.typeMap[ids[index]]];
  for (let index = 0; index < length; index++) {
    const offset = offsets?.[index] ?? index;
    if (!(offset >= 0 && offset < memberOf(index)?.length)) throw missingParts();
  }
  return { length, at: (index) => memberOf(index).at(offsets?.[index] ?? index) };
}

export function runVector({ length }: FieldData, runEnds: Vector, values: Vector): Vector {
  const ends = valuesIn(runEnds, 0, runEnds.length).map(Number);
  const isRising = ends.every((end, run) => end > (ends[run - 1] ?? 0));
  if (!isRising || (ends.at(-1) ?? 0) < length || values.length < ends.length) throw missingParts();
  return { length, at: (index) => values.at(countUpTo(ends, index)) };
}

export function missingParts(): Unreadable {
  return damaged('a nested value has parts that are not there');
}
