// The instances of users' functions in a running job: whose each is, and its life cycle.

import { refusePromise } from '../base/checks.ts';
import { hasHiddenState } from '../base/deep-copy.ts';
import { describe, isPlainObject, MillraceError } from '../base/errors.ts';
import { Configuration } from '../base/parameters.ts';
import { jobErrorOf } from '../batch/faults.ts';
import type { RuntimeContext } from '../functions/runtime-context.ts';
import type { StateInitializationContext } from '../functions/stream-operator.ts';
import type { OperatorStore } from '../state/operator-store.ts';
import type { Stage } from './stage.ts';

/** What any function may have, whatever class it extends. */
interface Hooks {
  setRuntimeContext?(context: RuntimeContext): void;
  initializeState?(context: StateInitializationContext): unknown;
  open?(parameters: Configuration): unknown;
  close?(): unknown;
}

interface Adopted {
  readonly instance: Hooks;
  readonly stage: Stage;
  readonly context: RuntimeContext;
  readonly store: OperatorStore;
  readonly parameters: Configuration | undefined;
}

export class Instances {
  readonly #adopted: Adopted[] = [];
  readonly #owners: WeakMap<object, Stage | 'an earlier run'>;
  #openCount = 0;

  /** Scripts share their `owners`, because a script's instances outlive a run. */
  constructor(owners: WeakMap<object, Stage | 'an earlier run'> = new WeakMap()) {
    this.#owners = owners;
  }

  adopt(adopted: Adopted): void {
    const { instance, stage } = adopted;
    const owner = this.#owners.get(instance);
    if (owner && owner !== stage) checkShareable(instance, stage, owner);
    if (owner === stage) return;
    this.#owners.set(instance, stage);
    this.#adopted.push(adopted);
  }

  async open(): Promise<void> {
    for (const { instance, stage, context, store, parameters } of this.#adopted) {
      try {
        instance.setRuntimeContext?.(context);
        const initialized = instance.initializeState?.({
          isRestored: () => false,
          getOperatorStateStore: () => store,
          getKeyedStateStore: () => context,
          getRawOperatorStateInputs: () => [],
        });
        refusePromise('initializeState()', initialized);
        this.#openCount++;
        if (instance.open) await instance.open(new Configuration(parameters));
      } catch (error) {
        throw jobErrorOf(stage.step.name, error);
      }
    }
  }

  /** Closes all whose `open` was called, even if one throws, and then throws the first error. */
  async close(): Promise<void> {
    const errors: Error[] = [];
    for (const [index, { instance, stage }] of this.#adopted.splice(0).entries()) {
      this.#owners.set(instance, 'an earlier run');
      try {
        if (index < this.#openCount && instance.close) await instance.close();
      } catch (error) {
        errors.push(jobErrorOf(`close() of ${stage.step.name}`, error));
      }
    }
    if (errors.length > 0) throw errors[0];
  }
}

/** Flink gives every subtask a copy. `#private` fields and closures cannot be copied. */
function checkShareable(instance: Hooks, stage: Stage, owner: Stage | 'an earlier run'): void {
  const isSameStep = typeof owner === 'object' && owner.step === stage.step;
  const mayHoldState =
    instance.open !== undefined ||
    hasHiddenState(instance) ||
    Object.values(instance).some((member) => typeof member !== 'function');
  if (!mayHoldState && (isPlainObject(instance) || !isSameStep)) return;

  const { name, parallelism } = stage.step;
  const other = typeof owner === 'string' ? owner : owner.step.name;
  const made = isPlainObject(instance) ? '({ ... })' : `new ${instance.constructor.name}()`;
  throw new MillraceError(
    `${name} was given ${describe(instance)} that ` +
      `${isSameStep ? `its ${parallelism} subtasks would have to share` : `${other} has used`}. ` +
      `Instances are never copied, so give { create: () => ${made} }, or make it inside defineJob().`,
  );
}
