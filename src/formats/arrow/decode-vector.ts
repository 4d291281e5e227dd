import { DateUnit, type IntType, TimeUnit, Type } from '@uwdata/flechette';
import type { FieldData } from './batch-body.ts';
import { type Dictionary, encodedVector } from './dictionary.ts';
import {
  fixedListVector,
  listVector,
  listViewVector,
  mapVector,
  missingParts,
  runVector,
  structVector,
  unionVector,
} from './nested.ts';
import {
  coarseTimeVector,
  decimalVector,
  fineTimeVector,
  floatVector,
  integerVector,
  intervalVector,
} from './numbers.ts';
import {
  binaryVector,
  fixedBinaryVector,
  offsetSpans,
  stringVector,
  viewSpans,
} from './strings.ts';
import { damaged } from './unreadable.ts';
import { bitsOf, isSet, nullable, type Vector } from './vector.ts';

const DAY_MS = 86_400_000;

/** Checks all of a field's buffers, and converts nothing until it is asked for. */
export function decodeVector(
  field: FieldData,
  dictionaries: ReadonlyMap<number, Dictionary>,
): Vector {
  const { type, children } = field;
  const decode = (child: FieldData | undefined): Vector => {
    if (!child) throw missingParts();
    return decodeVector(child, dictionaries);
  };
  switch (type.typeId) {
    case Type.Null:
      return { length: field.length, at: () => null };
    case Type.Bool: {
      const bits = bitsOf(field, 1);
      return nullable(field, (index) => isSet(bits, index));
    }
    case Type.Int:
      return integerVector(field, type);
    case Type.Float:
      return floatVector(field, type);
    case Type.Decimal:
      return decimalVector(field, type);
    case Type.Date:
      return type.unit === DateUnit.DAY
        ? coarseTimeVector(field, 32, DAY_MS)
        : coarseTimeVector(field, 64, 1);
    case Type.Time:
      return timeVector(field, type.unit, type.bitWidth);
    case Type.Timestamp:
    case Type.Duration:
      return timeVector(field, type.unit, 64);
    case Type.Interval:
      return intervalVector(field, type);
    case Type.Utf8:
    case Type.LargeUtf8:
      return stringVector(field, offsetSpans(field, type.typeId === Type.LargeUtf8));
    case Type.Utf8View:
      return stringVector(field, viewSpans(field));
    case Type.Binary:
    case Type.LargeBinary:
      return binaryVector(field, offsetSpans(field, type.typeId === Type.LargeBinary));
    case Type.BinaryView:
      return binaryVector(field, viewSpans(field));
    case Type.FixedSizeBinary:
      return fixedBinaryVector(field, type.stride);
    case Type.Dictionary:
      return encodedVector(field, type.indices as IntType, dictionaries.get(type.id));
    case Type.List:
    case Type.LargeList:
      return listVector(field, decode(children[0]), type.typeId === Type.LargeList);
    case Type.ListView:
    case Type.LargeListView:
      return listViewVector(field, decode(children[0]), type.typeId === Type.LargeListView);
    case Type.FixedSizeList:
      return fixedListVector(field, decode(children[0]), type.stride);
    case Type.Map:
      return mapVector(field, children[0]?.children.map(decode) ?? []);
    case Type.Struct:
      return structVector(field, children.map(decode));
    case Type.Union:
      return unionVector(field, type, children.map(decode));
    case Type.RunEndEncoded:
      return runVector(field, decode(children[0]), decode(children[1]));
    default:
      throw damaged('a column has no type');
  }
}

function timeVector(field: FieldData, unit: number, bitWidth: number): Vector {
  if (unit === TimeUnit.SECOND) return coarseTimeVector(field, bitWidth, 1000);
  if (unit === TimeUnit.MILLISECOND) return coarseTimeVector(field, bitWidth, 1);
  return fineTimeVector(field, unit === TimeUnit.MICROSECOND ? 1e3 : 1e6);
}
