// A scenario describes a job and its input. java/ builds it on Flink, and replay/ on Millrace.

export interface Scenario {
  kind:
    | 'window'
    | 'join'
    | 'coGroup'
    | 'intervalJoin'
    | 'timers'
    | 'coProcess'
    | 'rolling'
    | 'subtask';
  batch?: boolean;
  parallelism?: number;
  maxParallelism?: number;
  /** The records get no timestamps. */
  untimed?: boolean;
  /** Watermarks follow each record with this bound on disorder, instead of being items. */
  bound?: number;
  /** The one input is the union of the left and the right. */
  union?: boolean;
  /** The window is not keyed. */
  all?: boolean;
  /** A dynamic session's gap is `gap` plus the record's `v`. */
  window?: { type: string; size?: number; slide?: number; offset?: number; gap?: number };
  /** `n` is the count, interval or threshold. */
  trigger?: { type: string; n?: number; purging?: boolean };
  evictor?: { type: string; n: number; after?: boolean };
  lateness?: number;
  lateOutput?: boolean;
  /** The window function or rolling aggregate. */
  fn?: string;
  /** `minBy` and `maxBy` keep the last of equals. */
  last?: boolean;
  interval?: { lower: number; upper: number; lowerExclusive?: boolean; upperExclusive?: boolean };
  /** Timers are set on multiples of `step`. One that fires may set another, `rearm` later. */
  timers?: {
    state: string;
    step: number;
    rearm?: number;
    cancelsNext?: boolean;
    processingTime?: boolean;
  };
  /** The Java type that keys are hashed as. */
  keyType?: 'string' | 'int' | 'long';
  /**
   * Items in order of arrival: a record `id,key,ts,v` or a watermark `@ts`, after a `>` if it is on
   * the right input. Ids are capital letters in order, so that a word shows what a window held.
   */
  input: string;
}

export interface Item {
  isRight: boolean;
  isWatermark: boolean;
  id: string;
  key: string;
  ts: number;
  v: number | null;
}

export function itemsOf({ input }: Scenario): Item[] {
  return input.split(' ').map((token) => {
    const isRight = token.startsWith('>');
    const text = token.slice(isRight ? 1 : 0);
    const isWatermark = text.startsWith('@');
    const [id, key, ts, v] = isWatermark ? ['', '', text.slice(1), '0'] : text.split(',');
    return { isRight, isWatermark, id, key, ts: Number(ts), v: v === 'null' ? null : Number(v) };
  });
}

export const recordsOf = (scenario: Scenario) =>
  itemsOf(scenario).filter(({ isWatermark }) => !isWatermark);

export const isSession = (window: Scenario['window']) =>
  window?.type === 'session' || window?.type === 'dynamicSession';

/** The timers of two windows of one key can be due at the same time, and both give a row. */
export const hasTiedTimers = ({ window, trigger }: Pick<Scenario, 'window' | 'trigger'>) =>
  trigger?.type === 'custom' ||
  trigger?.type === 'timeout' ||
  (trigger?.type === 'continuous' && window?.type === 'sliding');
