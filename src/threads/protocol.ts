// What the first thread and another say to each other. The first calls a method of `Service`, and the
// other answers each call in turn.

import type { OperatorReport } from '../operators/operator.ts';
import type { Plan, PlanOptions } from '../plan/plan.ts';
import type { Host } from '../runtime/host.ts';
import type { Crate } from './crate.ts';
import type { PackedError } from './packed-error.ts';

/** The first message, which has an answer like any call. */
export interface Briefing {
  readonly options: PlanOptions;
  /** `outlineOf` the first thread's plan. */
  readonly outline: string;
  readonly host: Pick<Host, 'onError' | 'batchSize' | 'seed' | 'isRestart' | 'isDurable'>;
  readonly now: number;
  /** The stages that it is to run, upstream first. Calls name one by its *seat*: its place here. */
  readonly seats: readonly (readonly [rank: number, subtask: number])[];
}

/** What a call that runs operators must know of its machine. */
export interface Moment {
  readonly now: number;
  readonly stopsAtFault: boolean;
}

export type Call = readonly [method: string, moment: Moment, ...parameters: unknown[]];

export interface Answer<Value = unknown> {
  readonly value?: Value;
  readonly failure?: PackedError;
  /** All that came before a failure is here too. */
  readonly news?: News | undefined;
}

/** What a thread's operators have done since its last answer. */
export interface News {
  readonly emits: [seat: number, sideOutput: string | undefined, crate: Crate][];
  readonly rejections: PackedRejection[];
  /** How many pieces of work they have deferred. */
  deferred: number;
  readonly warnings: [topic: string, message: string][];
  readonly gauges: Map<number, Gauges>;
}

export interface PackedRejection {
  readonly seat: number;
  readonly rank: number;
  /** A list of the record alone. */
  readonly record: Uint8Array;
  readonly reason: string;
  readonly cause: PackedError | undefined;
}

export interface Gauges {
  readonly alarm: number;
  readonly due: number;
  readonly late: readonly [count: number, shortfallMs: number] | undefined;
  /** Only when it is asked for. */
  readonly report: OperatorReport | undefined;
}

/** Two builds of one job have the same. */
export function outlineOf({ steps }: Plan): string {
  return steps.map(({ name, parallelism }) => `${name} x${parallelism}`).join(', ');
}
