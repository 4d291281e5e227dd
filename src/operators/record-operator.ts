import { isAsyncIterable, isIterable } from '../base/checks.ts';
import { describe } from '../base/errors.ts';
import type { Lambda, UserFunction } from '../base/functions.ts';
import { Refusal } from '../batch/faults.ts';
import { FunctionOperator } from './function-operator.ts';
import type { OperatorContext } from './operator.ts';

export type RecordKind = 'map' | 'filter' | 'flatMap';

/** Runs `map`, `filter` or `flatMap`, on one input or two. Results keep their record's timestamp. */
export class RecordOperator extends FunctionOperator {
  readonly #kind: RecordKind;
  readonly #methods: readonly Lambda[];

  /** `methods` names the function's method for each input. */
  constructor(
    context: OperatorContext,
    kind: RecordKind,
    userFunction: UserFunction,
    methods: readonly string[],
    isKeyed: boolean,
  ) {
    super(context, userFunction, {
      where: `${kind}()`,
      isKeyed: isKeyed && !userFunction.isLambda,
    });
    this.#kind = kind;
    this.#methods = methods.map((method) => this.function[method].bind(this.function));
  }

  protected onRecord(value: unknown, side: number): unknown {
    if (this.#kind === 'flatMap') return this.#flatMap(this.#methods[side], value);
    const result = this.#methods[side](value);
    if (result instanceof Promise) return result;
    if (this.#kind === 'map') this.out.add(result);
    else if (result) this.out.add(value);
    return undefined;
  }

  #flatMap(flatMap: Lambda, value: unknown): unknown {
    const { out } = this;
    const before = out.count;
    const result = flatMap(value, out.collector);
    // What an arrow function returns after collecting is an accident of its syntax.
    if (out.count > before || !result || result instanceof Promise) return result;
    // An async generator is refused as an async function is.
    if (isAsyncIterable(result)) return Promise.resolve();
    if (!isIterable(result)) {
      throw new Refusal(
        `flatMap must collect its results or return an iterable of them, not ${describe(result)}.`,
      );
    }
    // So is the array of undefined from a `map` that found nothing to collect.
    for (const item of result) if (item !== undefined || flatMap.length < 2) out.add(item);
    return undefined;
  }
}
