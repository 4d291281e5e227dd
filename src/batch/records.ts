import { type Column, columnOf, pickColumn } from './column.ts';

/**
 * The records of a batch. They may be held as objects, as columns or as scanned bytes; whichever
 * form an operator asks for is made on demand.
 */
export interface Records {
  readonly length: number;
  at(index: number): unknown;
  objects(): readonly unknown[];
  /** A field's column, if there is a way to it that does not go through objects. */
  column(name: string): Column | undefined;
  /** For records that were read as JSON, their text. Nothing once a function could have changed them. */
  json?(): ((index: number) => string) | undefined;
}

export function objectRecords(objects: readonly unknown[]): Records {
  return {
    length: objects.length,
    at: (index) => objects[index],
    objects: () => objects,
    column: () => undefined,
  };
}

/**
 * Records that `make` builds one by one, if they are ever asked for. It is a class because V8, once
 * some objects of a literal have lasted, takes all for old, and so keeps their rows long after their use.
 */
export class LazyRecords implements Records {
  readonly length: number;
  readonly column: Records['column'];
  readonly #make: (index: number) => unknown;
  readonly #json: Records['json'];
  #objects: unknown[] | undefined;

  constructor(
    length: number,
    make: (index: number) => unknown,
    column: Records['column'],
    json?: Records['json'],
  ) {
    this.length = length;
    this.#make = make;
    this.column = column;
    this.#json = json;
  }

  at(index: number): unknown {
    return this.#objects ? this.#objects[index] : this.#make(index);
  }

  objects(): unknown[] {
    if (this.#objects) return this.#objects;
    const all = new Array<unknown>(this.length);
    for (let index = 0; index < all.length; index++) all[index] = this.#make(index);
    this.#objects = all;
    return all;
  }

  json(): ((index: number) => string) | undefined {
    return this.#objects ? undefined : this.#json?.();
  }
}

/** Records whose fields are all at hand as columns. A field that is not among them is missing. */
export function columnRecords(
  length: number,
  names: readonly string[],
  columnAt: (index: number) => Column,
): Records {
  const columns: Column[] = [];
  const cached = (field: number): Column => (columns[field] ??= columnAt(field));
  return new LazyRecords(
    length,
    recordMaker(names, (field, index) => cached(field).valueAt(index)),
    (name) => (names.includes(name) ? cached(names.indexOf(name)) : columnOf(new Array(length))),
  );
}

/** Records whose fields are all at hand as arrays. */
export function tableRecords(
  length: number,
  names: readonly string[],
  fields: readonly ArrayLike<unknown>[],
): Records {
  return new LazyRecords(
    length,
    recordMaker(names, (field, index) => fields[field][index]),
    (name) => columnOf(fields[names.indexOf(name)] ?? new Array(length)),
  );
}

function recordMaker(
  names: readonly string[],
  valueAt: (field: number, index: number) => unknown,
): (index: number) => unknown {
  const blank = blankRecord(names);
  return (index) => {
    const record = { ...blank };
    for (let field = 0; field < names.length; field++) record[names[field]] = valueAt(field, index);
    return record;
  };
}

/** Copying a template gives every record one shape, and makes `__proto__` a field like any other. */
export function blankRecord(names: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(names.map((name) => [name, null]));
}

export function pickRecords(records: Records, indices: Int32Array): Records {
  return new LazyRecords(
    indices.length,
    (index) => records.at(indices[index]),
    (name) => {
      const column = records.column(name);
      return column && pickColumn(column, indices);
    },
    () => {
      const textAt = records.json?.();
      return textAt && ((index) => textAt(indices[index]));
    },
  );
}

export function fieldOf(record: unknown, name: string): unknown {
  return (record as Record<string, unknown> | null | undefined)?.[name];
}
