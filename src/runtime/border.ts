// What the runtime knows of being one shard of a job. edge/shards has the rest.

import type { Steps } from '../base/turns.ts';
import type { Step } from '../plan/plan.ts';
import type { KeptRows } from './durable/outbox.ts';
import type { Exchange } from './exchange.ts';
import type { Machine } from './machine.ts';

/** The output whose rows are for other shards. It is stored and published like any other. */
export const MAIL = '$mail';

/** One of a step's subtasks. */
export interface Seat {
  readonly subtask: number;
  readonly parallelism: number;
}

/** What stands before a step that is not chained. */
export type Junction = Pick<Exchange, 'step' | 'flush' | 'begin' | 'save' | 'restore'>;

/** A shard runs each step at a parallelism of 1, and this is all that connects it to the others. */
export interface Border {
  readonly mailbox: KeptRows & { append(rows: readonly unknown[]): void };
  /** Nothing if all that feeds the step is in this shard. */
  crossingAt(step: Step, machine: Machine): Junction | undefined;
  /** Whether more may come for a step, though all that feeds it here has ended. */
  holdsOpen(step: Step): boolean;
  /** Makes mail of the rows that another shard must publish. */
  readdress(output: string, rows: readonly unknown[]): readonly [string, readonly unknown[]];
  /** Takes in mail, as the log has it. It needs the turn, with the clock held. */
  receive(delivery: Uint8Array): Steps;
  /** Whose part of a savepoint this shard takes. Nothing if it does not run the step. */
  seatAt(step: Step): Seat | undefined;
  save(): unknown;
  restore(saved: unknown): void;
}
