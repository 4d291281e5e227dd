import { asTime, dateFormat } from './times.ts';
import { refuse, unboxed } from './values.ts';

/** What each type's values are in JavaScript. */
export interface TypedValues {
  STRING: string;
  BOOLEAN: boolean;
  INT: number;
  BIGINT: number;
  DOUBLE: number;
  TIMESTAMP: number;
}

export type DataType = keyof TypedValues;

/** The types that a value can be cast to. All numbers are doubles, and a timestamp is epoch milliseconds. */
export const DataTypes: { readonly [Type in DataType]: () => Type } = {
  STRING: () => 'STRING',
  BOOLEAN: () => 'BOOLEAN',
  INT: () => 'INT',
  BIGINT: () => 'BIGINT',
  DOUBLE: () => 'DOUBLE',
  TIMESTAMP: () => 'TIMESTAMP',
};

const REMEDY = 'To get null for such a value, use tryCast().';
const NUMERAL = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity|NaN)$/;

const CASTS: Record<DataType, (value: unknown) => unknown> = {
  STRING(value) {
    if (value instanceof Date) return dateFormat(asTime(value), 'yyyy-MM-dd HH:mm:ss.SSS');
    if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
    return typeof value === 'object' ? refuse(value, 'a plain value', REMEDY) : `${value}`;
  },
  BOOLEAN(value) {
    if (typeof value !== 'string') return toDouble(value) !== 0;
    if (/^(t|true|y|yes|1)$/i.test(value)) return true;
    return /^(f|false|n|no|0)$/i.test(value) ? false : refuse(value, 'true or false', REMEDY);
  },
  INT: (value) => toWhole(value, -(2 ** 31), 2 ** 31 - 1),
  BIGINT: (value) => toWhole(value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  DOUBLE: toDouble,
  TIMESTAMP: asTime,
};

export function cast(value: unknown, type: DataType): unknown {
  return CASTS[type](unboxed(value));
}

export function tryCast(value: unknown, type: DataType): unknown {
  try {
    return cast(value, type);
  } catch {
    return null;
  }
}

function toDouble(value: unknown): number {
  const isNumeric =
    typeof value === 'string'
      ? NUMERAL.test(value.trim())
      : typeof value !== 'object' || value instanceof Date;
  return isNumeric ? Number(value) : refuse(value, 'a number', REMEDY);
}

function toWhole(value: unknown, least: number, most: number): number {
  const whole = Math.trunc(toDouble(value)) + 0;
  return whole >= least && whole <= most ? whole : refuse(value, `within ±${most}`, REMEDY);
}
