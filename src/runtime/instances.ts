// The instances of users' functions in a running job: whose each is, and its life cycle.

import { checkInstance, refusePromise } from '../base/checks.ts';
import { hasHiddenState } from '../base/deep-copy.ts';
import { describe, isPlainObject, MillraceError } from '../base/errors.ts';
import { Configuration } from '../base/parameters.ts';
import { jobErrorOf } from '../batch/faults.ts';
import type { FunctionSnapshotContext } from '../functions/rich-functions.ts';
import type { RuntimeContext, Urgency } from '../functions/runtime-context.ts';
import type {
  StateInitializationContext,
  StateSnapshotContext,
} from '../functions/stream-operator.ts';
import type { OperatorStore } from '../state/operator-store.ts';
import { joined } from '../storage/bytes.ts';
import type { Stage } from './stage.ts';

/** What any function may have, whatever class it extends. */
interface Hooks {
  setRuntimeContext?(context: RuntimeContext): void;
  initializeState?(context: StateInitializationContext): unknown;
  open?(parameters: Configuration): unknown;
  close?(): unknown;
  snapshotState?(context: StateSnapshotContext): unknown;
  notifyCheckpointComplete?(checkpointId: number): unknown;
  $companion?: Hooks & { recover(hasFinished: boolean): unknown };
}

interface Adopted {
  readonly instance: Hooks;
  readonly name: string;
  readonly stage: Stage;
  readonly context: RuntimeContext;
  readonly store: OperatorStore;
  readonly parameters: Configuration | undefined;
}

export type Owners = WeakMap<object, Stage | 'an earlier run'>;

/** The instances that are in other threads. */
export type Elsewhere = Pick<
  Instances,
  'watchCheckpoints' | 'haveListeners' | 'open' | 'snapshotOthers' | 'notify' | 'close'
>;

export class Instances {
  elsewhere: Elsewhere | undefined;
  /** Told when a function asks for a checkpoint. */
  onRequest: ((urgency: Urgency) => void) | undefined;
  readonly #adopted: Adopted[] = [];
  readonly #owners: Owners;
  readonly #opened: Adopted[] = [];

  /** Scripts share their `owners`, because a script's instances outlive a run. */
  constructor(owners: Owners = new WeakMap()) {
    this.#owners = owners;
  }

  adopt(adopted: Adopted): void {
    const { instance, stage } = adopted;
    const owner = this.#owners.get(instance);
    if (owner && owner !== stage) checkShareable(instance, stage, owner);
    if (owner === stage) return;
    this.#owners.set(instance, stage);
    this.#adopted.push(adopted);
    adopted.context.onRequest = (urgency) => this.onRequest?.(urgency);
  }

  /** Whether a checkpoint may find news even though nothing has gone through the job. */
  get watchCheckpoints(): boolean {
    const haveHooks = this.#adopted.some(({ instance }) => instance.snapshotState);
    return haveHooks || this.haveListeners || this.elsewhere?.watchCheckpoints === true;
  }

  get haveListeners(): boolean {
    const areHere = this.#adopted.some(({ instance }) => instance.notifyCheckpointComplete);
    return areHere || this.elsewhere?.haveListeners === true;
  }

  /** The names of the steps that commit in two phases. */
  get transactional(): string[] {
    return this.#adopted.flatMap(({ instance, name }) => (instance.$companion ? name : []));
  }

  async open(isWanted = (_stage: Stage): boolean => true): Promise<void> {
    for (const adopted of this.#adopted.filter(({ stage }) => isWanted(stage))) {
      const { instance, context, store, parameters } = adopted;
      const initialization: StateInitializationContext = {
        isRestored: () => store.isRestored,
        getOperatorStateStore: () => store,
        getKeyedStateStore: () => context,
        getRawOperatorStateInputs: () => (store.raw.peek() as Uint8Array[] | undefined) ?? [],
      };
      await blaming(adopted.name, async () => {
        instance.setRuntimeContext?.(context);
        for (const hooks of [instance, instance.$companion])
          refusePromise('initializeState()', hooks?.initializeState?.(initialization));
        this.#opened.push(adopted);
        await instance.open?.(new Configuration(parameters));
      });
    }
    if (this.elsewhere) await this.elsewhere.open();
  }

  /** Has two-phase sinks finish what a checkpoint left them, and begin anew. */
  async recover(hasEnded: (stage: Stage, store: OperatorStore) => boolean): Promise<void> {
    for (const { instance, name, stage, store } of this.#adopted) {
      const companion = instance.$companion;
      if (companion) await blaming(name, () => companion.recover(hasEnded(stage, store)));
    }
  }

  /** Sources are snapshotted all in one go, so that none can collect meanwhile. */
  snapshotSources(checkpoint: FunctionSnapshotContext): void {
    for (const adopted of this.#adopted.filter(isSource)) {
      try {
        refusePromise('snapshotState()', snapshot(adopted, checkpoint));
      } catch (error) {
        throw jobErrorOf(adopted.name, error);
      }
    }
  }

  async snapshotOthers(checkpoint: FunctionSnapshotContext, onlyListeners = false): Promise<void> {
    for (const adopted of this.#adopted) {
      const { instance, name, stage } = adopted;
      if (isSource(adopted) || (onlyListeners && !instance.notifyCheckpointComplete)) continue;
      if (!instance.snapshotState) continue;
      await blaming(name, async () => {
        const result = snapshot(adopted, checkpoint);
        if (!stage.step.node.isSink) refusePromise('snapshotState()', result);
        await result;
        await instance.$companion?.snapshotState?.(checkpoint as StateSnapshotContext);
      });
    }
    if (this.elsewhere) await this.elsewhere.snapshotOthers(checkpoint, onlyListeners);
  }

  async notify(checkpointId: number): Promise<void> {
    for (const { instance, name } of this.#adopted) {
      for (const hooks of [instance.$companion, instance]) {
        if (hooks?.notifyCheckpointComplete)
          await blaming(name, () => hooks.notifyCheckpointComplete?.(checkpointId));
      }
    }
    if (this.elsewhere) await this.elsewhere.notify(checkpointId);
  }

  /** Closes all whose `open` was called, even if one throws, and then throws the first error. */
  async close(): Promise<void> {
    const errors: unknown[] = [];
    for (const { instance, name } of this.abandon()) {
      for (const hooks of [instance.$companion, instance]) {
        if (hooks?.close)
          await blaming(`close() of ${name}`, () => hooks.close?.()).catch((error) =>
            errors.push(error),
          );
      }
    }
    await this.elsewhere?.close().catch((error) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  }

  /** Lets go of them all, and gives those that are open. */
  abandon(): Adopted[] {
    for (const { instance } of this.#adopted.splice(0))
      this.#owners.set(instance, 'an earlier run');
    return this.#opened.splice(0);
  }
}

function isSource({ stage, store }: Adopted): boolean {
  return stage.step.node.source !== undefined && store === stage.operatorStore;
}

function snapshot({ instance, store }: Adopted, checkpoint: FunctionSnapshotContext): unknown {
  const written: Uint8Array[] = [];
  const write = (bytes: Uint8Array): void => {
    checkInstance('write()', bytes, Uint8Array, 'a Uint8Array');
    written.push(new Uint8Array(bytes));
  };
  const result = instance.snapshotState?.({
    ...checkpoint,
    getRawOperatorStateOutput: () => ({ write }),
  });
  if (instance.snapshotState) store.raw.set(written.length > 0 ? [joined(written)] : undefined);
  return result;
}

async function blaming(name: string, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    throw jobErrorOf(name, error);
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
