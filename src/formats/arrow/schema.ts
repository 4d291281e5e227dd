import { type DataType, type Field, Type, tableFromIPC } from '@uwdata/flechette';
import { describe, grouped, messageOf } from '../../base/errors.ts';
import { type FlatTable, viewOf } from './flatbuffer.ts';
import { PREFIX_BYTES, SCHEMA, VERSION_5 } from './message.ts';
import { damaged, Unreadable } from './unreadable.ts';

const SCHEMA_SLOTS = { endianness: 0, fields: 1, metadata: 2 };
const FIELD_SLOTS = { name: 0, typeId: 2, type: 3, children: 5, metadata: 6 };
/** A timestamp's zone, and a union's ids. */
const TYPE_DETAIL_SLOT = 1;
const MAX_DEPTH = 64;
const MAX_FIELDS = 65_536;
const MAX_TEXT_BYTES = 64 * 2 ** 20;

export function fieldsOf(schema: FlatTable): Field[] {
  if (schema.integer(SCHEMA_SLOTS.endianness, 2) !== 0)
    throw new Unreadable('The Arrow data is big-endian. Write it as little-endian.');
  checkSize(schema);
  const fields = decoded(schema);
  const names = new Set<string>();
  for (const field of fields) {
    field.name ??= '';
    if (names.has(field.name))
      throw new Unreadable(`Two columns are named ${describe(field.name)}. Rename one of them.`);
    names.add(field.name);
  }
  return fields;
}

export function childrenOf(type: DataType): readonly Field[] {
  return 'children' in type ? type.children : [];
}

/** The type of each dictionary's values, by its id. */
export function dictionaryTypesIn(
  fields: readonly Field[],
  types = new Map<number, DataType>(),
): Map<number, DataType> {
  for (const { type } of fields) {
    if (type.typeId === Type.Dictionary) types.set(type.id, type.dictionary);
    dictionaryTypesIn(childrenOf(type.typeId === Type.Dictionary ? type.dictionary : type), types);
  }
  return types;
}

/** Flechette believes every count that it reads, so all that it will visit is visited here first. */
function checkSize(schema: FlatTable): void {
  let [fieldCount, textBytes] = [0, 0];
  const spend = (bytes: number): void => {
    textBytes += bytes;
    if (textBytes > MAX_TEXT_BYTES) throw damaged('its schema has an impossible size');
  };
  const visitMetadata = (owner: FlatTable, slot: number): void => {
    for (const pair of owner.tables(slot)) spend(16 + pair.count(0, 1) + pair.count(1, 1));
  };
  const visitField = (field: FlatTable, depth: number): void => {
    if (++fieldCount > MAX_FIELDS || depth > MAX_DEPTH) {
      throw new Unreadable(
        `The schema has more than ${grouped(MAX_FIELDS)} fields, or is nested more than ` +
          `${MAX_DEPTH} deep. Write only the columns that the job needs.`,
      );
    }
    const [typeId, type] = [field.integer(FIELD_SLOTS.typeId, 1), field.table(FIELD_SLOTS.type)];
    if (!type) throw damaged('a column has no type');
    if (typeId === Type.Timestamp) spend(type.count(TYPE_DETAIL_SLOT, 1));
    if (typeId === Type.Union) spend(4 * type.count(TYPE_DETAIL_SLOT, 4));
    spend(field.count(FIELD_SLOTS.name, 1));
    visitMetadata(field, FIELD_SLOTS.metadata);
    for (const child of field.tables(FIELD_SLOTS.children)) visitField(child, depth + 1);
  };
  visitMetadata(schema, SCHEMA_SLOTS.metadata);
  for (const field of schema.tables(SCHEMA_SLOTS.fields)) visitField(field, 1);
}

function decoded(schema: FlatTable): Field[] {
  try {
    return tableFromIPC([asMessage(schema)]).schema.fields;
  } catch (error) {
    throw damaged(`its schema has a type that is not known (${messageOf(error)})`);
  }
}

/** Flechette takes a schema only as a message, and this one may be in a footer. */
function asMessage({ bytes, position }: FlatTable): Uint8Array {
  const [vtable, table, copy] = [4, 16, 32];
  const message = new Uint8Array(PREFIX_BYTES + copy + bytes.length);
  viewOf(message).setInt32(0, -1, true);
  viewOf(message).setInt32(4, copy + bytes.length, true);
  const view = viewOf(message.subarray(PREFIX_BYTES));
  view.setInt32(0, table, true);
  // Its own size, the table's, and where the version, the kind and the header are.
  for (const [index, entry] of [10, 12, 4, 6, 8].entries())
    view.setInt16(vtable + 2 * index, entry, true);
  view.setInt32(table, table - vtable, true);
  view.setInt16(table + 4, VERSION_5, true);
  view.setUint8(table + 6, SCHEMA);
  view.setInt32(table + 8, copy + position - (table + 8), true);
  message.set(bytes, PREFIX_BYTES + copy);
  return message;
}
