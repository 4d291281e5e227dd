import { describe, StoredStateError } from '../../base/errors.ts';
import type { ByteSource } from '../bytes.ts';
import { damaged } from '../envelope.ts';
import * as tags from './tags.ts';
import type { RegisteredType } from './types.ts';

const CONSTANTS = [undefined, null, false, true];

/** Reads one value. */
export class Decoder {
  readonly #source: ByteSource;
  readonly #types: ReadonlyMap<string, RegisteredType>;
  readonly #objects: unknown[] = [];
  readonly #shapes: string[][] = [];

  constructor(source: ByteSource, types: ReadonlyMap<string, RegisteredType>) {
    this.#source = source;
    this.#types = types;
  }

  read(tag = this.#source.byte()): unknown {
    const source = this.#source;
    if (tag <= tags.TRUE) return CONSTANTS[tag];
    switch (tag) {
      case tags.WHOLE:
        return source.varint();
      case tags.NEGATIVE:
        return -source.varint();
      case tags.DOUBLE:
        return source.double();
      case tags.TEXT:
        return source.text();
      case tags.BIGINT:
        return BigInt(source.text());
      case tags.REPEAT:
        return this.#objects[source.varint()];
      case tags.ARRAY:
        return this.#items();
      case tags.OBJECT:
        return this.#fields({}, true);
      case tags.BARE_OBJECT:
        return this.#fields(Object.create(null), true);
      case tags.MAP:
      case tags.SET:
        return this.#members(tag === tags.MAP ? new Map() : new Set());
      case tags.DATE:
        return this.#enter(new Date(source.double()));
      case tags.REGEXP:
        return this.#enter(new RegExp(source.text(), source.text()));
      case tags.BINARY:
        return this.#enter(binary(source.text(), source.bytes(source.varint()).buffer));
      case tags.INSTANCE:
        return this.#fields(Object.create(this.#type(false).prototype), false);
      case tags.SERIALIZED:
        return this.#enter(this.#type(true).deserialize?.(this.read()));
      default:
        throw damaged('a value');
    }
  }

  #enter<T>(value: T): T {
    this.#objects.push(value);
    return value;
  }

  #items(): unknown[] {
    const items = this.#enter<unknown[]>([]);
    for (let left = this.#source.varint(); left > 0; left--) {
      const tag = this.#source.byte();
      if (tag === tags.HOLE) items.length++;
      else items.push(this.read(tag));
    }
    return items;
  }

  #members(members: Map<unknown, unknown> | Set<unknown>): unknown {
    this.#enter(members);
    for (let left = this.#source.varint(); left > 0; left--) {
      if (members instanceof Map) members.set(this.read(), this.read());
      else members.add(this.read());
    }
    return members;
  }

  #fields(object: Record<string, unknown>, isPlain: boolean): unknown {
    const source = this.#source;
    const shape = source.varint();
    this.#enter(object);
    if (shape === this.#shapes.length) {
      const names: string[] = [];
      for (let left = source.varint(); left > 0; left--) names.push(source.text());
      this.#shapes.push(names);
    }
    for (const name of this.#shapes[shape]) {
      const value = this.read();
      // Assigning could run a setter.
      if (isPlain && name !== '__proto__') object[name] = value;
      else Object.defineProperty(object, name, { ...FIELD, value });
    }
    return object;
  }

  #type(needsDeserialize: boolean): RegisteredType {
    const name = this.#source.text();
    const type = this.#types.get(name);
    if (type && !type.deserialize !== needsDeserialize) return type;
    throw new StoredStateError(
      `Stored state holds instances of the class ${describe(name)}. Register a class under that ` +
        `name with env.registerType(), ${needsDeserialize ? 'with' : 'without'} serialize and deserialize.`,
    );
  }
}

const FIELD = { writable: true, enumerable: true, configurable: true };

/** A Buffer is a Uint8Array wherever there is no such class. */
function binary(name: string, buffer: ArrayBuffer): unknown {
  if (name === 'ArrayBuffer') return buffer;
  if (name === 'Buffer')
    return Reflect.get(globalThis, name)?.from(buffer) ?? new Uint8Array(buffer);
  const type = tags.BINARY_CLASSES.test(name) && Reflect.get(globalThis, name);
  if (type) return new type(buffer);
  throw new StoredStateError(`Stored state holds a ${name}, which this platform does not have.`);
}
