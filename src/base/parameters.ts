import { describe, isPlainObject, listOf, MillraceError } from './errors.ts';

/** Kept as text, as on a command line. Null and undefined leave a parameter out. */
export type ParameterValue = string | number | boolean | bigint | null | undefined;

export type ParametersLike =
  Parameters | ReadonlyMap<string, ParameterValue> | Readonly<Record<string, ParameterValue>>;

/** The value that Flink gives to a flag that has none. */
export const NO_VALUE = '__NO_VALUE_KEY';

const WHOLE_NUMBER = /^[+-]?\d+$/;
const NUMBER = /^\s*[+-]?((\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?[dDfF]?|Infinity|NaN)\s*$/;

/**
 * Named settings, read as the type that is needed. A typed getter throws if the value is not of its
 * type, or is missing and has no default.
 *
 * @example
 * const parameters = new Parameters({ genre: 'Drama', year: '1994' });
 * parameters.getInt('year'); // 1994
 * parameters.getDouble('rating', 7.5); // 7.5
 */
export class Parameters {
  readonly #values = new Map<string, string>();

  constructor(values: ParametersLike = {}) {
    this.putAll(values);
  }

  has(key: string): boolean {
    return this.#values.has(key);
  }

  /** The value as text, or else the default, or else null. */
  get(key: string, defaultValue: string): string;
  get(key: string, defaultValue?: string | null): string | null;
  get(key: string, defaultValue: string | null = null): string | null {
    return this.#values.get(key) ?? defaultValue;
  }

  getRequired(key: string): string {
    return this.getString(key);
  }

  getString(key: string, defaultValue?: string): string {
    return this.#read(key, defaultValue, 'text', (text) => text);
  }

  /** A whole number of 32 bits, as in Java. */
  getInt(key: string, defaultValue?: number): number {
    return this.#wholeNumber(key, defaultValue, -(2 ** 31), 2 ** 31 - 1);
  }

  getInteger(key: string, defaultValue?: number): number {
    return this.getInt(key, defaultValue);
  }

  /** A whole number that a double holds exactly. For a larger one, use `BigInt(getString(key))`. */
  getLong(key: string, defaultValue?: number): number {
    return this.#wholeNumber(key, defaultValue, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  }

  getDouble(key: string, defaultValue?: number): number {
    return this.#read(key, defaultValue, 'a number', (text) =>
      NUMBER.test(text) ? Number.parseFloat(text) : undefined,
    );
  }

  /** The same as `getDouble`, since every number is a double. */
  getFloat(key: string, defaultValue?: number): number {
    return this.getDouble(key, defaultValue);
  }

  /** "true" or "false", in any case. As in Flink, a flag without a value is false: use `has`. */
  getBoolean(key: string, defaultValue?: boolean): boolean {
    return this.#read(key, defaultValue, 'true or false', (text) => {
      if (/^true$/i.test(text)) return true;
      return /^false$/i.test(text) || text === NO_VALUE ? false : undefined;
    });
  }

  /** A copy of every parameter, as text. */
  toMap(): Map<string, string> {
    return new Map(this.#values);
  }

  protected putAll(values: ParametersLike): void {
    let entries: unknown = values;
    if (values instanceof Parameters) entries = values.#values;
    else if (isPlainObject(values)) entries = new Map(Object.entries(values));
    if (!(entries instanceof Map)) {
      throw new MillraceError(`Parameters must be an object or a Map, not ${describe(values)}.`);
    }
    for (const [key, value] of entries) {
      if (Object(value) === value) throw misfit(key, 'text, a number or a boolean', value);
      if (value === null || value === undefined) this.#values.delete(key);
      else this.#values.set(key, String(value));
    }
  }

  #wholeNumber(key: string, defaultValue: number | undefined, least: number, most: number): number {
    return this.#read(key, defaultValue, `a whole number from ${least} to ${most}`, (text) => {
      const value = Number(text);
      return WHOLE_NUMBER.test(text) && value >= least && value <= most ? value : undefined;
    });
  }

  #read<T>(
    key: string,
    defaultValue: T | undefined,
    expected: string,
    parse: (text: string) => T | undefined,
  ): T {
    const text = this.#values.get(key);
    const value = text === undefined ? defaultValue : parse(text);
    if (value !== undefined) return value;
    if (text !== undefined) throw misfit(key, expected, text);
    throw new MillraceError(
      `The parameter ${describe(key)} is missing. Set it, or read it with a default. ` +
        `Parameters that are set: ${listOf(this.#values.keys())}.`,
    );
  }
}

/**
 * Parameters that can be changed. A function's `open` receives the one given to `withParameters`.
 *
 * @example
 * const configuration = new Configuration().setString('genre', 'Drama').setInteger('year', 1994);
 * configuration.getInteger('year', 2000); // 1994
 */
export class Configuration extends Parameters {
  set(key: string, value: ParameterValue): this {
    return this.addAll({ [key]: value });
  }

  setString(key: string, value: string): this {
    return this.set(key, value);
  }

  setInteger(key: string, value: number): this {
    return this.set(key, value);
  }

  setLong(key: string, value: number | bigint): this {
    return this.set(key, value);
  }

  setDouble(key: string, value: number): this {
    return this.set(key, value);
  }

  setFloat(key: string, value: number): this {
    return this.set(key, value);
  }

  setBoolean(key: string, value: boolean): this {
    return this.set(key, value);
  }

  /** Where both have a key, the other's value wins. */
  addAll(other: ParametersLike): this {
    this.putAll(other);
    return this;
  }

  containsKey(key: string): boolean {
    return this.has(key);
  }

  keySet(): Set<string> {
    return new Set(this.toMap().keys());
  }
}

function misfit(key: string, expected: string, value: unknown): MillraceError {
  const given = value === NO_VALUE ? 'a flag without a value' : describe(value);
  return new MillraceError(`The parameter ${describe(key)} must be ${expected}, not ${given}.`);
}
