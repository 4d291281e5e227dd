import { describe, JobError, listOf } from '../base/errors.ts';
import { type Lambda, lambdaOf, type UserFunction } from '../base/functions.ts';
import type {
  KeyedBroadcastContext,
  OnTimerContext,
  TimerService,
} from '../functions/process-functions.ts';
import { noKeyError } from '../functions/runtime-context.ts';
import { EVENT_TIME, PROCESSING_TIME } from '../kernel/abi.ts';
import type { Timer } from '../kernel/timers.ts';
import { checkDescriptor } from '../state/descriptor.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { BroadcastState, MapStateDescriptor } from '../state/map-state.ts';
import { FunctionOperator } from './function-operator.ts';
import { DOMAIN_NAMES } from './happenings.ts';
import type { OperatorContext } from './operator.ts';

export interface ProcessOptions {
  /** The function's method for each input. */
  readonly methods: readonly string[];
  readonly isKeyed: boolean;
  /** Present if input 1 is a broadcast stream. */
  readonly broadcastStates?: readonly MapStateDescriptor[];
}

/** Runs every kind of process function. One object serves as all their contexts. */
export class ProcessOperator extends FunctionOperator {
  readonly #methods: readonly Lambda[];
  readonly #broadcastNames: readonly string[];
  readonly #ctx = this.#createContext();
  /** The timer being fired, if one is. */
  #timer: Timer | undefined;
  #side = 0;

  constructor(context: OperatorContext, userFunction: UserFunction, options: ProcessOptions) {
    const { methods, isKeyed, broadcastStates } = options;
    super(context, userFunction, { where: 'process()', isKeyed, hasBroadcast: !!broadcastStates });
    this.#methods = methods.map((method) => this.function[method].bind(this.function));
    this.#broadcastNames = broadcastStates?.map((descriptor) => descriptor.getName()) ?? [];
  }

  protected onRecord(value: unknown, side: number): void {
    this.#timer = undefined;
    this.#side = side;
    this.out.checkReturned('process()', this.#methods[side](value, this.#ctx, this.out.collector));
  }

  protected override onTimer(timer: Timer): void {
    this.#timer = timer;
    this.#side = 0;
    this.trace?.({ type: 'timer-fire', domain: DOMAIN_NAMES[timer.domain], time: timer.time });
    if (!this.function.onTimer) {
      this.context.warn(
        'onTimer',
        `${this.context.name} set a timer, but its function has no onTimer().`,
      );
    }
    this.out.checkReturned(
      'process()',
      this.function.onTimer?.(timer.time, this.#ctx, this.out.collector),
    );
  }

  #createContext(): Omit<OnTimerContext & KeyedBroadcastContext<unknown>, 'timestamp'> {
    const timerService: TimerService = {
      currentProcessingTime: () => this.context.now(),
      currentWatermark: () => this.watermark,
      registerEventTimeTimer: (time) => this.#set(EVENT_TIME, time),
      registerProcessingTimeTimer: (time) => this.#set(PROCESSING_TIME, time),
      deleteEventTimeTimer: (time) => this.#delete(EVENT_TIME, time),
      deleteProcessingTimeTimer: (time) => this.#delete(PROCESSING_TIME, time),
    };
    const time = (): number => this.#timer?.time ?? this.out.timestamp;
    const timing = {
      timestamp: () => (Number.isNaN(time()) ? null : time()),
      timerService: () => timerService,
      currentProcessingTime: timerService.currentProcessingTime,
      currentWatermark: timerService.currentWatermark,
    };
    return {
      ...timing,
      timeDomain: () =>
        this.#timer?.domain === PROCESSING_TIME ? 'PROCESSING_TIME' : 'EVENT_TIME',
      output: (tag, value) => this.out.addSide(tag, value, time()),
      getCurrentKey: () => this.#keyedStore('getCurrentKey()').currentKey,
      getBroadcastState: (descriptor) => this.#broadcastState(descriptor),
      applyToKeyedState: (descriptor, visitor) => {
        checkDescriptor('applyToKeyedState()', descriptor);
        const visit = lambdaOf('applyToKeyedState()', visitor, 'process');
        const store = this.#keyedStore('applyToKeyedState()');
        store.forEachKeyIn(descriptor, (key) => visit(key, store.state(descriptor)));
      },
    };
  }

  #set(domain: number, time: number): void {
    this.setTimer(domain, time);
    this.trace?.({ type: 'timer-set', domain: DOMAIN_NAMES[domain], time });
  }

  #delete(domain: number, time: number): void {
    this.deleteTimer(domain, time);
    this.trace?.({ type: 'timer-delete', domain: DOMAIN_NAMES[domain], time });
  }

  #keyedStore(what: string): KeyedStore {
    if (this.store) return this.store;
    throw noKeyError(this.context.name, what);
  }

  #broadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): BroadcastState<K, V> {
    const { name, operatorStore } = this.context;
    const state = operatorStore.getBroadcastState(descriptor);
    if (!this.#broadcastNames.includes(descriptor.getName())) {
      throw new JobError(
        `${name} has no broadcast state ${describe(descriptor.getName())}. It has ` +
          `${listOf(this.#broadcastNames)}. Give the descriptor to broadcast().`,
      );
    }
    if (this.#side === 1) return state;
    const refuse = (): never => {
      throw new JobError(
        `${name} changed broadcast state outside processBroadcastElement(). Only that may, so ` +
          'that every subtask has the same.',
      );
    };
    return { ...state, put: refuse, putAll: refuse, remove: refuse, clear: refuse };
  }
}
