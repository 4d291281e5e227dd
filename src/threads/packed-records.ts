// Records on their way between threads, in the cheapest form that loses nothing.

import { StoredStateError } from '../base/errors.ts';
import { objectRecords, type Records, tableRecords } from '../batch/records.ts';
import type { Codec } from '../storage/codec/codec.ts';
import type { Cargo } from './link.ts';

type Field = Float64Array | readonly unknown[];

export type PackedRecords =
  | { readonly form: 'json'; readonly text: string }
  | { readonly form: 'fields'; readonly names: string[]; readonly fields: Field[] }
  | { readonly form: 'values'; readonly values: Field }
  | { readonly form: 'encoded'; readonly bytes: Uint8Array };

/** `step` names the one that is in the other thread. */
export function packRecords(
  records: Records,
  cargo: Cargo,
  { codec, step }: { readonly codec: Codec; readonly step: string },
): PackedRecords {
  const [{ length }, jsonAt] = [records, records.json?.()];
  // Parsing is then the other thread's work.
  if (jsonAt)
    return { form: 'json', text: `[${Array.from({ length }, (_, index) => jsonAt(index))}]` };

  const objects = records.objects();
  if (objects.every(isPrimitive)) return { form: 'values', values: packField(objects, cargo) };
  const names = Object.keys(objects[0] ?? {});
  const fields = fieldsOf(objects, names);
  if (fields) return { form: 'fields', names, fields: fields.map((one) => packField(one, cargo)) };
  const words = (): string => `a record of ${step} for another thread or shard`;
  try {
    return { form: 'encoded', bytes: cargo.copy(codec.encode(objects, { words, ownSteps: 1 })) };
  } catch (error) {
    if (error instanceof StoredStateError)
      error.message += ' Or run the job on one thread (--threads 1), without shards.';
    throw error;
  }
}

export function unpackRecords(packed: PackedRecords, length: number, codec: Codec): Records {
  switch (packed.form) {
    case 'json':
      return objectRecords(JSON.parse(packed.text));
    case 'encoded':
      return objectRecords(codec.decode(packed.bytes));
    case 'values':
      return objectRecords(Array.from(packed.values));
    case 'fields':
      return tableRecords(length, packed.names, packed.fields);
  }
}

function isPrimitive(value: unknown): boolean {
  const type = typeof value;
  return value === null || (type !== 'object' && type !== 'function' && type !== 'symbol');
}

/** Nothing unless every record is a plain object of primitives, with just these names in this order. */
function fieldsOf(objects: readonly unknown[], names: string[]): unknown[][] | undefined {
  const fields = names.map(() => new Array<unknown>(objects.length));
  for (let index = 0; index < objects.length; index++) {
    const record = objects[index] as Record<string, unknown>;
    if (!record || Object.getPrototypeOf(record) !== Object.prototype) return undefined;
    let field = 0;
    for (const name in record) {
      const value = record[name];
      if (name !== names[field] || !isPrimitive(value)) return undefined;
      fields[field++][index] = value;
    }
    if (field < names.length) return undefined;
  }
  return fields;
}

function packField(values: readonly unknown[], cargo: Cargo): Field {
  const areNumbers = values.every((value) => typeof value === 'number');
  return areNumbers ? cargo.give(new Float64Array(values as number[])) : values;
}
