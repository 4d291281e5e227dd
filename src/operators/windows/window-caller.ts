import { refusePromise } from '../../base/checks.ts';
import { shallowCopy } from '../../base/deep-copy.ts';
import { JobError } from '../../base/errors.ts';
import type { Collector, Lambda, UserFunction } from '../../base/functions.ts';
import { KeyedStateStore } from '../../functions/runtime-context.ts';
import type { State, StateDescriptor } from '../../state/descriptor.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { WindowContext } from '../../windowing/window-functions.ts';
import type { Window } from '../../windowing/windows.ts';
import type { Emitter } from '../emitter.ts';
import type { OperatorContext } from '../operator.ts';

export interface WindowCallerOptions {
  /** It has `apply` or `process`. Without one, an incremental function's result goes out as it is. */
  readonly windowFunction?: UserFunction | undefined;
  /** Which of those it is called by, where the job has said. */
  readonly method?: 'apply' | 'process';
  /** For a join or `coGroup`: how to call the function with the window's contents. */
  readonly callWith?: (
    instance: Record<string, Lambda>,
    values: unknown[],
    out: Collector<unknown>,
  ) => unknown;
  /** For `windowAll`, whose functions take no key. */
  readonly isAll: boolean;
  readonly merges: boolean;
}

/** The window being fired. */
export interface Current {
  window(): Window;
  watermark(): number;
  state<S extends State>(descriptor: StateDescriptor<S>): S;
}

/** Calls a window's function, whichever of the kinds it is. */
export class WindowCaller {
  readonly #options: WindowCallerOptions;
  readonly #store: KeyedStore;
  readonly #out: Emitter;
  readonly #function: Record<string, Lambda> | undefined;
  readonly #method: string;
  readonly #context: WindowContext<Window>;

  constructor(
    options: WindowCallerOptions,
    context: OperatorContext,
    store: KeyedStore,
    out: Emitter,
    current: Current,
  ) {
    this.#options = options;
    this.#store = store;
    this.#out = out;
    this.#function = options.windowFunction && context.adopt(options.windowFunction, store);
    this.#method = options.method ?? (this.#function?.process ? 'process' : 'apply');
    const windowState = new KeyedStateStore((descriptor) => {
      if (!options.merges) return current.state(descriptor);
      throw new JobError(
        `${context.name} has sessions, which have no windowState(). Use globalState().`,
      );
    });
    const globalState = new KeyedStateStore((descriptor) => store.state(descriptor));
    this.#context = {
      window: current.window,
      currentWatermark: current.watermark,
      currentProcessingTime: context.now,
      windowState: () => windowState,
      globalState: () => globalState,
      output: (tag, value) => out.addSide(tag, value),
    };
  }

  call(values: unknown[], isEarly: boolean): void {
    const { callWith, isAll } = this.#options;
    const instance = this.#function;
    const out = isEarly
      ? { collect: (value: unknown) => this.#out.add(early(value)) }
      : this.#out.collector;
    if (!instance) {
      out.collect(values[0]);
    } else if (callWith) {
      this.#out.checkReturned('apply()', callWith(instance, values, out));
    } else {
      const method = this.#method;
      const rest = [method === 'process' ? this.#context : this.#context.window(), values, out];
      this.#out.checkReturned(
        `${method}()`,
        instance[method](...(isAll ? rest : [this.#store.currentKey, ...rest])),
      );
    }
  }

  clear(): void {
    if (this.#method === 'process')
      refusePromise('process()', this.#function?.clear?.(this.#context));
  }
}

/** Only a result with named fields has room for the mark. */
function early(result: unknown): unknown {
  const copy = shallowCopy(result);
  return copy === result || Array.isArray(copy)
    ? result
    : Object.assign(copy as object, { final: false });
}
