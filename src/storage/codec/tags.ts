// A stored value is a tag, and what the tag calls for. Counts and lengths are varints, and text is a
// length and WTF-8. Objects are numbered as they begin, and lists of field names as they first occur.

export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
/** A varint. */
export const WHOLE = 4;
/** A varint, negated. */
export const NEGATIVE = 5;
export const DOUBLE = 6;
export const TEXT = 7;
/** Decimal text. */
export const BIGINT = 8;
/** The number of an object that is already there. */
export const REPEAT = 9;
/** A count, and the items. */
export const ARRAY = 10;
/** In place of an array's item. */
export const HOLE = 11;
/** The number of its list of names; if that is new, a count and the names; then the values. */
export const OBJECT = 12;
/** The same, with no prototype. */
export const BARE_OBJECT = 13;
/** A count, then each key and its value. */
export const MAP = 14;
export const SET = 15;
/** A double. */
export const DATE = 16;
/** Its source and its flags. */
export const REGEXP = 17;
/** The name of one of `BINARY_CLASSES`, a length, and the bytes. */
export const BINARY = 18;
/** A registered class's name, and its fields as for an object. */
export const INSTANCE = 19;
/** A registered class's name, and what its `serialize` gave. It is numbered when it ends. */
export const SERIALIZED = 20;

export const BINARY_CLASSES =
  /^(ArrayBuffer|Buffer|DataView|(Int|Uint|Float|BigInt|BigUint)\d+(Clamped)?Array)$/;
