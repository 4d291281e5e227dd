import { describe, JobError, listOf } from '../base/errors.ts';
import type { Parameters } from '../base/parameters.ts';
import { checkDescriptor, type State, type StateDescriptor } from '../state/descriptor.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { ListState, ListStateDescriptor } from '../state/list-state.ts';
import type { MapState, MapStateDescriptor } from '../state/map-state.ts';
import type {
  AggregatingState,
  AggregatingStateDescriptor,
  ReducingState,
  ReducingStateDescriptor,
  ValueState,
  ValueStateDescriptor,
} from '../state/value-states.ts';

/** Gives state by its descriptor: the current key's, or the current window's. */
export class KeyedStateStore {
  /** @internal */
  readonly stateOf: <S extends State>(descriptor: StateDescriptor<S>) => S;

  /** @internal */
  constructor(stateOf: <S extends State>(descriptor: StateDescriptor<S>) => S) {
    this.stateOf = stateOf;
  }

  getState<T>(descriptor: ValueStateDescriptor<T>): ValueState<T> {
    return this.#checked('getState()', descriptor, 'value');
  }

  getListState<T>(descriptor: ListStateDescriptor<T>): ListState<T> {
    return this.#checked('getListState()', descriptor, 'list');
  }

  getMapState<K, V>(descriptor: MapStateDescriptor<K, V>): MapState<K, V> {
    return this.#checked('getMapState()', descriptor, 'map');
  }

  getReducingState<T>(descriptor: ReducingStateDescriptor<T>): ReducingState<T> {
    return this.#checked('getReducingState()', descriptor, 'reducing');
  }

  getAggregatingState<In, Accumulator, Out>(
    descriptor: AggregatingStateDescriptor<In, Accumulator, Out>,
  ): AggregatingState<In, Out> {
    return this.#checked('getAggregatingState()', descriptor, 'aggregating');
  }

  #checked<S extends State>(where: string, descriptor: StateDescriptor<S>, kind: string): S {
    checkDescriptor(where, descriptor, kind);
    return this.stateOf(descriptor);
  }
}

/** Where a subtask stands in its job. */
export interface Task {
  readonly name: string;
  readonly subtask: number;
  readonly parallelism: number;
  readonly maxParallelism: number;
  /** Whether the job has failed and started again in this process. */
  readonly isRestart: boolean;
  /** Whether the job takes checkpoints. */
  readonly isDurable: boolean;
  /** Warns, unless this step has already warned on `topic`. */
  warn(topic: string, message: string): void;
  readonly settings: {
    readonly parameters: Parameters;
    readonly cachedFiles: ReadonlyMap<string, string>;
  };
}

export function noKeyError(operator: string, what: string): JobError {
  return new JobError(
    `${operator} uses ${what}, but its stream has no key. Call keyBy() right before it.`,
  );
}

/** A checkpoint is wanted at once, or only before the job stops. */
export type Urgency = 'now' | 'before stopping';

/** What a rich function knows of the job around it. */
export class RuntimeContext extends KeyedStateStore {
  /** @internal */
  onRequest: ((urgency: Urgency) => void) | undefined;
  readonly #task: Task;

  /** @internal */
  constructor(task: Task, store: KeyedStore | undefined) {
    super((descriptor) => {
      if (store) return store.state(descriptor);
      throw noKeyError(task.name, `the keyed state ${describe(descriptor.getName())}`);
    });
    this.#task = task;
  }

  getTaskName(): string {
    return this.#task.name;
  }

  /** Counting from 0. */
  getIndexOfThisSubtask(): number {
    return this.#task.subtask;
  }

  getNumberOfParallelSubtasks(): number {
    return this.#task.parallelism;
  }

  getMaxNumberOfParallelSubtasks(): number {
    return this.#task.maxParallelism;
  }

  getGlobalJobParameters(): Parameters {
    return this.#task.settings.parameters;
  }

  isCheckpointingEnabled(): boolean {
    return this.#task.isDurable;
  }

  /** For a source or sink that cannot wait for the next. Without checkpoints, it does nothing. */
  requestCheckpoint(urgency: Urgency = 'now'): void {
    this.onRequest?.(urgency);
  }

  /** Whether the job has failed and started again in this process. */
  isRestart(): boolean {
    return this.#task.isRestart;
  }

  /** Goes where the job's own warnings do, and only once for the same words. */
  warn(message: string): void {
    this.#task.warn(message, message);
  }

  /** Flink 2 keeps the task's name and numbers here. */
  getTaskInfo(): Pick<
    RuntimeContext,
    | 'getTaskName'
    | 'getIndexOfThisSubtask'
    | 'getNumberOfParallelSubtasks'
    | 'getMaxNumberOfParallelSubtasks'
  > {
    return this;
  }

  /** Flink 1 keeps the job's parameters here. */
  getExecutionConfig(): Pick<RuntimeContext, 'getGlobalJobParameters'> {
    return this;
  }

  /** `getFile` gives the path of a file that `registerCachedFile` named. */
  getDistributedCache(): { getFile(name: string): string } {
    const { cachedFiles } = this.#task.settings;
    return {
      getFile(name) {
        const path = cachedFiles.get(name);
        if (path !== undefined) return path;
        throw new JobError(
          `No cached file is named ${describe(name)}. The job has ${listOf(cachedFiles.keys())}. ` +
            'Call env.registerCachedFile(path, name).',
        );
      },
    };
  }
}
