import { describe, MillraceError } from '../base/errors.ts';
import { Configuration, NO_VALUE, Parameters, type ParametersLike } from '../base/parameters.ts';

/** As Java writes one, since that is what Flink tells from a key. */
const NEGATIVE_NUMBER = /^-(0x[\da-f]+|\d+l|(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?[df]?)$/i;

/**
 * A job's parameters, most often from its command line.
 *
 * @example
 * const parameters = ParameterTool.fromArgs(['--genre', 'Drama', '--year', '1994', '--verbose']);
 * parameters.get('genre'); // 'Drama'
 * parameters.getInt('year', 2000); // 1994
 * parameters.has('verbose'); // true
 */
export class ParameterTool extends Parameters {
  /**
   * Reads `--key value` and `-key value`, as Flink does: a key may stand alone, the last of a
   * repeated key wins, and `--a=1` is the key `a=1`.
   */
  static fromArgs(args: readonly string[]): ParameterTool {
    if (!Array.isArray(args) || args.some((arg) => typeof arg !== 'string')) {
      throw new MillraceError(
        "ParameterTool.fromArgs() takes an array of strings, such as ['--year', '1994'].",
      );
    }
    const values = new Map<string, string>();
    for (let index = 0; index < args.length; index++) {
      const key = /^--?(.*)/s.exec(args[index])?.[1];
      if (!key) {
        throw new MillraceError(
          `ParameterTool.fromArgs() expected a key, not ${describe(args[index])}. Write each ` +
            'parameter as --key value, and leave out the name of the program.',
        );
      }
      const next = args[index + 1];
      const isValue = next !== undefined && (!next.startsWith('-') || NEGATIVE_NUMBER.test(next));
      values.set(key, isValue ? args[++index] : NO_VALUE);
    }
    return new ParameterTool(values);
  }

  static fromMap(values: ParametersLike): ParameterTool {
    return new ParameterTool(values);
  }

  /** As in Flink, "true" in any case is true and all else is false, even a flag without a value. */
  override getBoolean(key: string, defaultValue?: boolean): boolean {
    return this.has(key)
      ? /^true$/i.test(this.getString(key))
      : super.getBoolean(key, defaultValue);
  }

  getNumberOfParameters(): number {
    return this.toMap().size;
  }

  /** A new tool with the parameters of both. Where both have a key, the other's value wins. */
  mergeWith(other: ParametersLike): ParameterTool {
    return new ParameterTool(this.getConfiguration().addAll(other));
  }

  /** A copy that can be changed. */
  getConfiguration(): Configuration {
    return new Configuration(this);
  }
}
