// What the runtime knows of other threads. src/threads has the rest, and is bundled only with a job
// that is given some.

import type { Parcel } from '../formats/parcel.ts';
import type { Chunks, ParcelReader } from '../formats/parcel-reader.ts';
import type { Operator } from '../operators/operator.ts';
import type { Attempt } from './attempt.ts';
import type { KeyHeir } from './durable/key-codec.ts';
import type { SavedApart } from './durable/save.ts';
import type { SavedStep } from './durable/snapshot.ts';
import type { Elsewhere } from './instances.ts';
import type { Machine } from './machine.ts';
import type { Stage } from './stage.ts';

/** Threads to run a job's subtasks on, such as `workerThreads()` from millrace/node gives. */
export interface Threads {
  /** How many, counting the one that starts the job. */
  readonly count: number;
  /** @internal Starts them, for a machine that is about to build its stages. */
  hire(machine: Machine, attempt: Attempt): Crew;
}

/** The other threads of one attempt. */
export interface Crew extends Elsewhere {
  /** Nothing if the stage is to run in this thread. Otherwise it sets `stage.remote`. */
  standInFor(stage: Stage): Operator | undefined;
  /** What `reader` makes of each of some chunks and of their end, scanned by whichever thread is free. */
  readAhead(reader: ParcelReader, chunks: Chunks): AsyncIterable<Iterable<Parcel>>;
  begin(): void;
  commit(): void;
  /** It must be called within a round. */
  rollback(): void;
  /** Resolves once they have done all they were given, and `report()` of each stand-in is up to date. */
  catchUp(): Promise<void>;
  dismiss(): void;
}

/** A stage whose operator is in another thread. */
export interface Remote extends KeyHeir {
  /** Runs work once what the stage has been given so far has come out of it. */
  inOrder(work: () => void): void;
  /** `key` is an encoded one. */
  query(stateName: string, key: unknown): Promise<unknown>;
  /** The machine must be at rest. */
  save(isForStorage: boolean): Promise<SavedApart>;
  restore(saved: SavedStep): void;
}
