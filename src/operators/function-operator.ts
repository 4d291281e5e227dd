import { refusePromise } from '../base/checks.ts';
import type { InputSelectable, Lambda, UserFunction } from '../base/functions.ts';
import { ElementOperator, type ElementOptions } from './element-operator.ts';
import { InputSelector } from './input-selector.ts';
import type { OperatorContext } from './operator.ts';

/** Has one user's function, for one input or two. With two, it may select which is read. */
export abstract class FunctionOperator<F = Record<string, Lambda>> extends ElementOperator {
  protected readonly function: F & Partial<InputSelectable>;
  readonly #where: string;

  constructor(context: OperatorContext, userFunction: UserFunction<F>, options: ElementOptions) {
    super(context, options);
    this.function = context.adopt(userFunction, this.store) as F & Partial<InputSelectable>;
    this.#where = options.where;
    // In batch mode, all of a broadcast stream comes first.
    const waitsForBroadcast = context.isBatchMode && options.hasBroadcast;
    if (this.holder || !(this.function.nextSelection || waitsForBroadcast)) return;
    this.holder = new InputSelector(context, {
      select: () => this.function.nextSelection?.() ?? 'SECOND',
      run: (batch) => this.run(batch),
      endInput: (side) => this.apart(() => this.onInputEnded(side)),
    });
  }

  protected override onInputEnded(side: number): void {
    refusePromise(this.#where, this.function.endInput?.(side === 0 ? 1 : 2));
  }
}
