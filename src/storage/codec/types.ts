import { checkFunction, checkOptions } from '../../base/checks.ts';
import { hasHiddenState } from '../../base/deep-copy.ts';
import { describe, MillraceError } from '../../base/errors.ts';

export type TypeOptions<T, Stored = unknown> = {
  /** What stored state calls the class. The default is its own name, which a minifier may change. */
  readonly name?: string;
} & (Serializer<T, Stored> | { readonly serialize?: never; readonly deserialize?: never });

/** Without one, an instance is stored as its own fields, and restored without its constructor. */
interface Serializer<T, Stored> {
  serialize(instance: T): Stored;
  deserialize(stored: Stored): T;
}

export interface RegisteredType extends Partial<Serializer<unknown, unknown>> {
  readonly name: string;
  readonly prototype: object;
}

export function registeredType(
  type: { readonly prototype: unknown; readonly name: string },
  options: TypeOptions<unknown>,
  others: readonly RegisteredType[],
): RegisteredType {
  checkFunction('The first argument of registerType()', type);
  checkOptions('registerType()', options, ['name', 'serialize', 'deserialize']);
  const { name = type.name, serialize, deserialize } = options;
  const prototype = type.prototype as object;
  const isTaken = others.some((other) => other.name === name && other.prototype !== prototype);
  if (typeof name !== 'string' || name === '' || isTaken || !prototype) {
    throw new MillraceError(
      `registerType() needs a class with a name of its own, not ${describe(name)}. Give it the option name.`,
    );
  }
  if (serialize || deserialize) {
    checkFunction('The option serialize', serialize);
    checkFunction('The option deserialize', deserialize);
    return { name, prototype, serialize, deserialize } as RegisteredType;
  }
  const sample = Object.create(prototype);
  if (hasHiddenState(sample) || [Array, Map, Set].some((base) => sample instanceof base)) {
    throw new MillraceError(
      `The class ${name} has #private fields or extends a built-in one, so its own fields are not ` +
        'all of it. Give registerType() the options serialize and deserialize.',
    );
  }
  return { name, prototype };
}
