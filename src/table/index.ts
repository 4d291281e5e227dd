export { CurrentTable } from './current-table.ts';
export { StreamTableEnvironment, type TableConfig } from './environment.ts';
export {
  $,
  and,
  call,
  coalesce,
  concat,
  dateFormat,
  ifThenElse,
  lit,
  not,
  or,
  type ScalarFunction,
  timestampDiff,
} from './expressions/builders.ts';
export { type DataType, DataTypes } from './expressions/casts.ts';
export type { Expression } from './expressions/expression.ts';
export { TimeIntervalUnit } from './expressions/times.ts';
export { type GroupWindow, Session, Slide, Tumble } from './group-windows.ts';
export type { GroupedTable, GroupWindowedTable } from './grouped-table.ts';
export { type Change, RowKind } from './operators/changes.ts';
export type { Table } from './table.ts';
