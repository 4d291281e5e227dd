import type { UserFunction } from '../base/functions.ts';
import type { Batch } from '../batch/batch.ts';
import type { Faults } from '../batch/faults.ts';
import type { Held } from '../batch/held.ts';
import type { Feed, Needs, Origin } from '../formats/parcel.ts';
import type { Task } from '../functions/runtime-context.ts';
import type { KeyTable } from '../kernel/key-table.ts';
import type { KeyedStore, StoreContext } from '../state/keyed-store.ts';
import type { OperatorStore } from '../state/operator-store.ts';
import type { LateRecords } from './event-time.ts';
import type { Happening, OwnState } from './happenings.ts';

/** One subtask of a step. It takes a batch, and emits what follows before it returns. */
export interface Operator {
  process(batch: Batch): void;
  /** For a source. */
  readonly feed?: Feed;

  /** The clock has moved. */
  advanceClock?(): void;
  /** The earliest time on the clock at which it has work to do. NaN or absent if none. */
  readonly alarm?: number;
  /** The lowest watermark at which it has work to do. NaN or absent if none. */
  readonly due?: number;
  /** While it waits on the outside world, the ticket of the oldest record that it holds. */
  readonly busySince?: number | undefined;
  /** Whether sources should pause, because it holds more than it can work on. */
  readonly isFull?: boolean;

  /** Input 0 or 1 has ended. That is not the same as its watermark being `Infinity`. */
  endInput?(side: number): void;
  end?(): void;

  /** The job has stopped. Resolves when its call in flight is over, or with `drains` all it holds. */
  stop?(drains: boolean): Promise<void> | undefined;

  /** State outside the journal takes part in transactions through these. */
  begin?(): void;
  commit?(): void;
  rollback?(): void;

  readonly keyed?: Keyed | undefined;
  /** All else that a checkpoint must keep. It is only asked for while nothing is in flight. */
  save?(): Saved;
  restore?(saved: Saved): void;

  /** Called at a pause in the input: the time to warn of what has built up. */
  review?(): void;
  readonly late?: LateRecords | undefined;
  /** It may take time in proportion to the state. */
  report?(): OperatorReport;

  /** Set only in a traced job. */
  trace?: ((happening: Happening) => void) | undefined;
  /** For a snapshot, of the current key. `run` is what the kernel has for it. */
  ownState?(run: DataView): OwnState;
}

/** Where an operator keeps what it has for each key. */
export interface Keyed {
  readonly keys: KeyTable;
  readonly store?: KeyedStore;
  /** How that is arranged. It is part of the stored format, and state with another is refused. */
  readonly layout: string;
  /**
   * Fires what a watermark makes due among the keys in memory, and does not hand it on. Without this,
   * no key ever leaves memory.
   */
  readonly fireAhead?: ((watermark: number, position: number) => void) | undefined;
}

export interface Saved {
  /** Plain data, in the stored format. After rescaling, it is that of the subtask furthest behind. */
  readonly fields: Readonly<Record<string, unknown>>;
  /** In a restore, the fields of every subtask that the step had. */
  readonly ofAll?: readonly Saved['fields'][];
  /** Records that it keeps back. They go wherever their keys do. */
  readonly held?: readonly Held[] | undefined;
}

export interface OperatorReport {
  readonly stateKeys?: number;
  readonly stateBytes?: number;
  /** For windows of event time, the last millisecond of the next to fire, or NaN if none is open. */
  readonly nextWindow?: number;
  /** Words in place of the usual ones for what it waits for. */
  readonly eventTime?: string;
  /** For a step that makes them. */
  readonly watermarks?: WatermarkProgress;
}

export interface WatermarkProgress {
  /** The highest that has been handed on, and the highest that is justified. */
  readonly watermark: number;
  readonly earned: number;
  readonly isIdle: boolean;
  /** For a source with splits, the name of the one that is furthest behind. */
  readonly holder?: string | undefined;
}

export interface Sifted {
  readonly batch: Batch;
  /** The index that each of its records had before. */
  readonly kept: Int32Array;
}

/** Where a source record came from. Unlike a position, it stays good after its batch has gone. */
export interface Place {
  readonly input: string;
  readonly origin: Origin;
  /** Null where no record is the cause, as for the clock or the end of input. */
  readonly position: number | null;
}

/** All that an operator may use of the job around it. */
export interface OperatorContext extends Task, StoreContext {
  readonly batchSize: number;
  /** Whether a fault ends the batch, so that later records must not be touched. */
  readonly stopsAtFault: boolean;
  readonly isBatchMode: boolean;
  /** 0 for a watermark after every record. */
  readonly watermarkIntervalMs: number;
  /** The ids of the side outputs that something reads. */
  readonly sideOutputs: readonly string[];
  readonly operatorStore: OperatorStore;

  /** For a source, what the job asks of its records. */
  needs(): Needs;
  emit(batch: Batch, sideOutput?: string): void;
  /** A clock that stands still while the job is too full to take input. */
  listeningTime(): number;
  /** Whether any source upstream may have nothing to give, and yet not end. */
  canFallSilent(): boolean;
  /** Lets event time go on without this stream, or stops that. */
  setIdle(isIdle: boolean): void;
  /** The lowest watermark above `watermark` that something downstream waits for, or `Infinity`. */
  dueDownstream(watermark: number): number;
  /** Hands faulty records to `onError`, and gives those that go on. */
  reject(batch: Batch, faults: Faults): Sifted;

  /** This subtask's instance of a user's function. The job opens it, and closes it. */
  adopt<F>(userFunction: UserFunction<F>, store?: KeyedStore): F;

  /** The number of what caused this round. A send waits until nothing is busy with its own or less. */
  ticket(): number;
  placeOf(position: number): Place;
  /** Has `work` run soon, in a round of its own. Its positions are indices into `places`. */
  defer(work: () => void, places?: readonly Place[]): void;

  /** Calls `fire` until every key that is due by `upTo` has been in memory for it, and then `after`. */
  fireDue(domain: number, upTo: number, fire: () => void, after?: () => void): void;

  /** Does what cannot be undone: at once, or when the open transaction commits. */
  release(effect: () => void): void;
  deliver(output: string, rows: readonly unknown[]): void;
  print(text: string, position: number, isError: boolean): void;
}
