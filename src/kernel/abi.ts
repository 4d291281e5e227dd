// What the kernels and their callers agree on. AssemblyScript compiles this file too, so it holds
// plain constants only.

// The kind of a column's cell. Each is a bit, so one OR tells what a whole column holds.
export const NUMBER = 1;
/** Null, or missing. */
export const NULL = 2;
/** The cell holds a 32-bit offset and length into the column's text, which is WTF-8. */
export const TEXT = 4;
export const FALSE = 8;
export const TRUE = 16;
/** Anything else: only JavaScript can give the value. */
export const OTHER = 32;
/** A composite key, stored like text: a 32-bit Java hash code, then the key as tagged JSON. */
export const ENCODED = 64;
export const HASH_CODE_BYTES = 4;

/** SIMD loads and stores may run this far past the end of any block. */
export const SLACK_BYTES = 32;

/** The range of `Date`, on either side of 1970. */
export const LATEST_TIME_MS = 8.64e15;

// A watermark within a batch is three doubles.
export const MARK_INDEX = 0;
export const MARK_TIME = 1;
export const MARK_POSITION = 2;
export const MARK_WIDTH = 3;

// A scanned row is five 32-bit integers.
export const ROW_START = 0;
export const ROW_END = 1;
export const ROW_LINE = 2;
export const ROW_PROBLEM = 3;
/** The offset of the offending byte, or for RAGGED the number of cells found. */
export const ROW_DETAIL = 4;
export const ROW_WIDTH = 5;

// What can be wrong with a scanned row.
export const SOUND = 0;
export const BAD_SYNTAX = 1;
export const BAD_ENCODING = 2;
export const TOO_DEEP = 3;
export const BAD_QUOTE = 4;
export const RAGGED = 5;

export const MAX_NESTING = 1000;

// Where a JSON document's scanner stands between two calls.
export const BETWEEN_VALUES = 0;
export const ARRAY_OPENED = 1;
export const AFTER_ELEMENT = 2;
export const AFTER_COMMA = 3;

// How the CSV scanner reads a column. Any other mode means numbers, and is their decimal mark.
export const SKIP_COLUMN = 0;
export const TEXT_COLUMN = 1;
/** Numbers whose decimal mark is unknown: a byte that UTF-8 never holds. */
export const INTEGER_COLUMN = 255;

// A window's cell, in doubles: a header, then each measure's totals, then its extremes if wanted.
export const CELL_TIME = 0;
export const CELL_COUNT = 1;
export const CELL_HEADER_WIDTH = 2;
export const MEASURE_COUNT = 0;
export const MEASURE_SUM = 1;
export const MEASURE_MIN = 2;
export const MEASURE_MAX = 3;
/** A session has two more doubles after its cell. In a fired row, the first is its start. */
export const SESSION_TRAILER_WIDTH = 2;

// The two kinds of time that a timer can be in.
export const EVENT_TIME = 0;
export const PROCESSING_TIME = 1;

// A timer that has been taken, in doubles.
export const TIMER_TIME = 0;
export const TIMER_START = 1;
export const TIMER_END = 2;

// What a rolling aggregate keeps.
export const ROLL_SUM = 0;
export const ROLL_MIN = 1;
export const ROLL_MAX = 2;

// A stored entry starts with three 32-bit integers, at these offsets, and its key follows them.
export const ENTRY_SIZE = 0;
export const ENTRY_HASH = 4;
export const ENTRY_KEY_SIZE = 8;
export const ENTRY_KEY = 12;

// What the expression kernel does with two columns of numbers, or with one.
export const PLUS = 0;
export const MINUS = 1;
export const TIMES = 2;
export const DIVIDE = 3;
export const REMAINDER = 4;
export const ABSOLUTE = 5;
export const FLOOR = 6;
export const CEILING = 7;
export const ROOT = 8;
export const SIGN = 9;
export const POWER = 10;
export const EXPONENTIAL = 11;
export const LOGARITHM = 12;
export const COMMON_LOGARITHM = 13;
export const ROUND = 14;

// A comparison is the outcomes for which it is true, ORed together. NaN is unordered with everything.
export const IF_LESS = 1;
export const IF_EQUAL = 2;
export const IF_GREATER = 4;
export const IF_UNORDERED = 8;
