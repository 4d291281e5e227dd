import { describe, isPlainObject } from '../../base/errors.ts';
import type { ByteWriter } from '../bytes.ts';
import * as tags from './tags.ts';
import type { RegisteredType } from './types.ts';

const MAX_DEPTH = 1000;
/** Up to this many objects, searching an array beats keeping a Map. */
const FEW_OBJECTS = 16;
const SHAPES_TRIED = 8;
const BASE_CLASSES = new Set(['Array', 'Map', 'Set', 'Date', 'RegExp']);

/** Thrown with words for the value. Each container that it passes through adds a step to its path. */
export class Unstorable extends Error {
  readonly path: string[] = [];
  remedy = 'Keep only data there.';
}

/** Writes one value. A lenient one keeps what it can of a value that cannot be stored whole. */
export class Encoder {
  readonly #out: ByteWriter;
  readonly #types: ReadonlyMap<object, RegisteredType>;
  readonly #isLenient: boolean;
  readonly #objects: object[] = [];
  #numbers: Map<object, number> | undefined;
  readonly #shapes: string[][] = [];

  constructor(out: ByteWriter, types: ReadonlyMap<object, RegisteredType>, isLenient: boolean) {
    this.#out = out;
    this.#types = types;
    this.#isLenient = isLenient;
  }

  write(value: unknown, depth = 0): void {
    const out = this.#out;
    if (typeof value === 'number') {
      this.#number(value);
    } else if (typeof value === 'string' || typeof value === 'bigint') {
      out.byte(typeof value === 'string' ? tags.TEXT : tags.BIGINT);
      out.text(`${value}`);
    } else if (typeof value === 'boolean') {
      out.byte(value ? tags.TRUE : tags.FALSE);
    } else if (value === null || value === undefined) {
      out.byte(value === null ? tags.NULL : tags.UNDEFINED);
    } else if (typeof value === 'object' && depth < MAX_DEPTH) {
      this.#object(value, depth + 1);
    } else if (this.#isLenient) {
      out.byte(tags.UNDEFINED);
    } else {
      const tooDeep = `a value nested more than ${MAX_DEPTH} deep`;
      throw new Unstorable(typeof value === 'object' ? tooDeep : `a ${typeof value}`);
    }
  }

  #number(value: number): void {
    const out = this.#out;
    if (value >>> 0 === value && (value !== 0 || 1 / value > 0)) {
      out.byte(tags.WHOLE);
      out.varint(value);
    } else if (value < 0 && -value >>> 0 === -value) {
      out.byte(tags.NEGATIVE);
      out.varint(-value);
    } else {
      out.byte(tags.DOUBLE);
      out.double(value);
    }
  }

  #object(value: object, depth: number): void {
    const out = this.#out;
    const number = this.#numbers ? (this.#numbers.get(value) ?? -1) : this.#objects.indexOf(value);
    if (number >= 0) {
      out.byte(tags.REPEAT);
      out.varint(number);
      return;
    }
    const prototype = Object.getPrototypeOf(value);
    const isUsual = prototype === Object.prototype || prototype === Array.prototype;
    const type = isUsual ? undefined : this.#types.get(prototype);
    if (type) {
      out.byte(type.serialize ? tags.SERIALIZED : tags.INSTANCE);
      out.text(type.name);
      if (type.serialize) this.write(type.serialize(value), depth);
      this.#enter(value);
      if (!type.serialize) this.#fields(value, depth);
      return;
    }
    this.#enter(value);
    if (prototype === Array.prototype) {
      this.#items(value as unknown[], depth);
    } else if (isUsual || !this.#builtIn(value, prototype, depth)) {
      if (!isUsual && !isPlainObject(value) && !this.#isLenient) throw unregistered(value);
      out.byte(prototype ? tags.OBJECT : tags.BARE_OBJECT);
      this.#fields(value, depth);
    }
  }

  #enter(value: object): void {
    const count = this.#objects.push(value);
    if (this.#numbers) this.#numbers.set(value, count - 1);
    else if (count > FEW_OBJECTS)
      this.#numbers = new Map(this.#objects.map((one, at) => [one, at]));
  }

  /** Says whether the value is of a class that needs no registering. */
  #builtIn(value: object, prototype: object | null, depth: number): boolean {
    const out = this.#out;
    const name = prototype?.constructor?.name ?? '';
    // A subclass would come back as its base. Fake timers make one of Date that passes for the real one.
    const mayBeBase = this.#isLenient || BASE_CLASSES.has(value.constructor?.name);
    if (mayBeBase && Array.isArray(value)) {
      this.#items(value, depth);
    } else if (mayBeBase && (value instanceof Map || value instanceof Set)) {
      this.#members(value, depth);
    } else if (mayBeBase && value instanceof Date) {
      out.byte(tags.DATE);
      out.double(value.getTime());
    } else if (mayBeBase && value instanceof RegExp) {
      out.byte(tags.REGEXP);
      out.text(value.source);
      out.text(value.flags);
    } else if (tags.BINARY_CLASSES.test(name) && 'byteLength' in value) {
      const { buffer = value, byteOffset = 0, byteLength } = value as Uint8Array;
      out.byte(tags.BINARY);
      out.text(name);
      out.varint(byteLength);
      out.bytes(new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength));
    } else {
      return false;
    }
    return true;
  }

  #items(items: readonly unknown[], depth: number): void {
    this.#out.byte(tags.ARRAY);
    this.#out.varint(items.length);
    let index = 0;
    try {
      for (; index < items.length; index++) {
        if (items[index] === undefined && !(index in items)) this.#out.byte(tags.HOLE);
        else this.write(items[index], depth);
      }
    } catch (error) {
      throw within(error, `[${index}]`);
    }
  }

  #members(members: Map<unknown, unknown> | Set<unknown>, depth: number): void {
    const isMap = members instanceof Map;
    this.#out.byte(isMap ? tags.MAP : tags.SET);
    this.#out.varint(members.size);
    members.forEach((member, key) => {
      let isKeyDone = false;
      try {
        this.write(key, depth);
        isKeyDone = true;
        if (isMap) this.write(member, depth);
      } catch (error) {
        const place = [...members.keys()].indexOf(key);
        throw within(error, isKeyDone ? `.get(${describe(key)})` : `.keys()[${place}]`);
      }
    });
  }

  #fields(value: object, depth: number): void {
    const names = Object.keys(value);
    this.#shape(names);
    let index = 0;
    try {
      for (; index < names.length; index++) this.write(value[names[index] as never], depth);
    } catch (error) {
      const name = names[index];
      throw within(error, /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${describe(name)}]`);
    }
  }

  #shape(names: string[]): void {
    const shapes = this.#shapes;
    for (let at = shapes.length - 1; at >= 0 && at >= shapes.length - SHAPES_TRIED; at--) {
      const shape = shapes[at];
      if (shape.length === names.length && shape.every((name, index) => name === names[index])) {
        this.#out.varint(at);
        return;
      }
    }
    this.#out.varint(shapes.push(names) - 1);
    this.#out.varint(names.length);
    for (const name of names) this.#out.text(name);
  }
}

function unregistered(value: object): Unstorable {
  const error = new Unstorable(describe(value));
  error.remedy = `Call env.registerType(${value.constructor?.name}), or keep plain data there.`;
  return error;
}

function within(error: unknown, step: string): unknown {
  if (error instanceof Unstorable) error.path.unshift(step);
  return error;
}
