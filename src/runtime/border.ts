// What the runtime knows of being one shard of a job. edge/shards has the rest.

import type { Steps } from '../base/turns.ts';
import type { Step } from '../plan/plan.ts';
import type { KeptRows } from './durable/outbox.ts';
import type { SavedSubtask } from './durable/snapshot.ts';
import type { Exchange, SavedExchange } from './exchange.ts';
import type { Machine } from './machine.ts';

/** The output whose rows are for other shards. It is stored and published like any other. */
export const MAIL = '$mail';

/** One of a step's subtasks. */
export interface Seat {
  readonly subtask: number;
  readonly parallelism: number;
}

/** What stands before a step that is not chained. */
export interface Junction extends Pick<Exchange, 'step' | 'flush' | 'begin' | 'save'> {
  /** `senderAt` gives what is stored of any subtask that feeds it. */
  restore(
    saved: SavedExchange | undefined,
    senderAt: (step: Step, seat: Seat) => SavedSubtask | undefined,
  ): void;
}

/** A shard runs each step at a parallelism of 1, and this is all that connects it to the others. */
export interface Border {
  readonly mailbox: KeptRows & {
    append(rows: readonly unknown[]): void;
    /** How many ordinary rows would take as much memory. */
    weigh(rows: readonly unknown[]): number;
  };
  /** Nothing if all that feeds the step is in this shard. */
  crossingAt(step: Step, machine: Machine): Junction | undefined;
  /** While too much mail is waiting for more to be read, what to wait for. */
  readonly backlog: Promise<unknown> | undefined;
  /** Whether all has come along one of a step's inputs. Nothing if that is not for it to say. */
  hasEnded(step: Step, edge: number): boolean | undefined;
  /** Work that tells other shards of a step that is over, if there is any. It needs a round. */
  nextEnding(isOver: (step: Step) => boolean): (() => void) | undefined;
  /** Makes mail of the rows that another shard must publish. */
  readdress(output: string, rows: readonly unknown[]): readonly [string, readonly unknown[]];
  /** Takes in mail, as the log has it. It needs the turn, with the clock held. */
  receive(delivery: Uint8Array): Steps;
  /** Whose part of a savepoint this shard takes. Nothing if it does not run the step. */
  seatAt(step: Step): Seat | undefined;
  save(): unknown;
  restore(saved: unknown): void;
}
