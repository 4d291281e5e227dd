// Arrow's numbers and times. Every kind of time becomes milliseconds.

import {
  batchType,
  type DecimalType,
  type FloatType,
  type IntervalType,
  IntervalUnit,
  type IntType,
  Precision,
} from '@uwdata/flechette';
import { type Column, columnOf, numberColumn, scannedColumn } from '../../batch/column.ts';
import { NULL, NUMBER } from '../../kernel/abi.ts';
import type { NumberArray } from '../../kernel/instance.ts';
import type { FieldData } from './batch-body.ts';
import {
  arrayOf,
  isSet,
  nullable,
  type Validity,
  type Vector,
  validityOf,
  valuesIn,
} from './vector.ts';

const WORD = 2 ** 32;
const NO_TEXT = new Uint8Array();

export function integerVector(field: FieldData, type: IntType): Vector {
  if (type.bitWidth < 64) return plainVector(field, narrowIntegersOf(field, type));
  const words = arrayOf(Int32Array, field.buffer(1), 2 * field.length);
  const validity = validityOf(field);
  const highAt = (index: number): number =>
    type.signed ? words[2 * index + 1] : words[2 * index + 1] >>> 0;
  const numberAt = (index: number): number => highAt(index) * WORD + (words[2 * index] >>> 0);
  const exactAt = (index: number): number | bigint => {
    const number = numberAt(index);
    if (Number.isSafeInteger(number)) return number;
    return (BigInt(highAt(index)) << 32n) + BigInt(words[2 * index] >>> 0);
  };
  const vector = nullable(field, exactAt, validity);
  const cells = (start: number, end: number): Column => {
    const values = new Float64Array(end - start);
    for (let index = start; index < end; index++) {
      const number = numberAt(index);
      if (Math.abs(number) > Number.MAX_SAFE_INTEGER) return columnOf(valuesIn(vector, start, end));
      values[index - start] = number;
    }
    return numberCells(values, validity, start);
  };
  return { ...vector, cells };
}

export function narrowIntegersOf(field: FieldData, { bitWidth, signed }: IntType): NumberArray {
  const [ifSigned, ifUnsigned] =
    bitWidth === 8
      ? [Int8Array, Uint8Array]
      : bitWidth === 16
        ? [Int16Array, Uint16Array]
        : [Int32Array, Uint32Array];
  return arrayOf<NumberArray>(signed ? ifSigned : ifUnsigned, field.buffer(1), field.length);
}

export function floatVector(field: FieldData, type: FloatType): Vector {
  const { length } = field;
  if (type.precision !== Precision.HALF) {
    const array = type.precision === Precision.SINGLE ? Float32Array : Float64Array;
    return plainVector(field, arrayOf<NumberArray>(array, field.buffer(1), length));
  }
  const values = arrayOf(Uint16Array, field.buffer(1), length);
  const halves = new (batchType(type))({ length, nullCount: 0, type, values });
  return nullable(field, (index) => halves.at(index));
}

/** For ticks of a millisecond or more. */
export function coarseTimeVector(field: FieldData, bitWidth: number, msPerTick: number): Vector {
  const words = arrayOf(Int32Array, field.buffer(1), (field.length * bitWidth) / 32);
  return computedVector(field, (index) =>
    bitWidth === 32
      ? words[index] * msPerTick
      : (words[2 * index + 1] * WORD + (words[2 * index] >>> 0)) * msPerTick,
  );
}

/** Divides a word at a time, because nanoseconds since 1970 do not fit in a double. */
export function fineTimeVector(field: FieldData, ticksPerMs: number): Vector {
  const words = arrayOf(Int32Array, field.buffer(1), 2 * field.length);
  return computedVector(field, (index) => {
    const high = Math.floor(words[2 * index + 1] / ticksPerMs);
    const rest = (words[2 * index + 1] - high * ticksPerMs) * WORD + (words[2 * index] >>> 0);
    const low = Math.floor(rest / ticksPerMs);
    const whole = high * WORD + low;
    const ms = whole + (rest - low * ticksPerMs) / ticksPerMs;
    // Rounding must not carry a time into the next millisecond, which may be another window's.
    return ms < whole + 1 ? ms : whole;
  });
}

export function decimalVector(field: FieldData, { bitWidth, scale }: DecimalType): Vector {
  const width = bitWidth / 32;
  const words = arrayOf(Int32Array, field.buffer(1), width * field.length);
  // Up to here a power of ten is exact, so one division rounds as parsing the digits would.
  const divisor = scale >= 0 && scale <= 22 ? Number(`1e${scale}`) : undefined;
  return nullable(field, (index) => {
    const [first, last] = [width * index, width * index + width - 1];
    let number = words[last];
    for (let at = last - 1; at >= first; at--) number = number * WORD + (words[at] >>> 0);
    if (divisor && Number.isSafeInteger(number)) return number / divisor;
    let digits = BigInt(words[last]);
    for (let at = last - 1; at >= first; at--) digits = (digits << 32n) + BigInt(words[at] >>> 0);
    return scale === 0 ? digits : Number(`${digits}e${-scale}`);
  });
}

export function intervalVector(field: FieldData, { unit }: IntervalType): Vector {
  const width = unit === IntervalUnit.YEAR_MONTH ? 1 : unit === IntervalUnit.DAY_TIME ? 2 : 4;
  const words = arrayOf(Int32Array, field.buffer(1), width * field.length);
  return nullable(field, (index) => {
    const [first, second, low, high] = words.subarray(width * index, width * (index + 1));
    if (width === 1) return { months: first, days: 0, milliseconds: 0 };
    if (width === 2) return { months: 0, days: first, milliseconds: second };
    return { months: first, days: second, milliseconds: (high * WORD + (low >>> 0)) / 1e6 };
  });
}

/** For numbers that the kernels take as they are. */
function plainVector(field: FieldData, values: NumberArray): Vector {
  const validity = validityOf(field);
  return {
    ...nullable(field, (index) => values[index], validity),
    cells: (start, end) => numberCells(values.subarray(start, end), validity, start),
  };
}

function computedVector(field: FieldData, numberAt: (index: number) => number): Vector {
  const validity = validityOf(field);
  const cells = (start: number, end: number): Column => {
    const values = new Float64Array(end - start);
    for (let index = start; index < end; index++) values[index - start] = numberAt(index);
    return numberCells(values, validity, start);
  };
  return { ...nullable(field, numberAt, validity), cells };
}

function numberCells(numbers: NumberArray, validity: Validity, start: number): Column {
  if (!validity) return numberColumn(numbers);
  const kinds = new Uint8Array(numbers.length);
  const values = new Float64Array(numbers.length);
  for (let index = 0; index < kinds.length; index++) {
    const isNumber = isSet(validity, start + index);
    kinds[index] = isNumber ? NUMBER : NULL;
    if (isNumber) values[index] = numbers[index];
  }
  return scannedColumn({ kinds, values, text: NO_TEXT }, () => null);
}
