// A job's checkpoints in storage. The value named `checkpoint` is the latest, and names all else that
// counts. Whatever it and the log do not name was left by a crash, and is deleted.

import { areEqual } from '../../storage/bytes.ts';
import { plainCodec } from '../../storage/codec/codec.ts';
import { damaged } from '../../storage/envelope.ts';
import { namesOf, type SavedRun } from '../../storage/runs/run.ts';
import type { RunStore } from '../../storage/runs/run-stack.ts';
import type { Vault } from '../../storage/vault.ts';
import { BRIEF_ID_PAGES, ID_PAGES, idPageNames, type SavedIds } from './id-pages.ts';
import { type LogRecord, logName } from './input-log.ts';
import type { Spans } from './outbox.ts';
import { runsIn, type SavedValues, type Snapshot, valuesIn } from './snapshot.ts';

const CHECKPOINT = 'checkpoint';
const OWN_NAMES = /^(run|part|log|out|ids)\//;
/** A larger body is a value of its own, so that it is written only when it has changed. */
const MOST_INLINE_BYTES = 4096;

export interface Checkpoint {
  /** What keys are hashed with. */
  readonly seed: Uint8Array;
  /** In every cursor. */
  readonly identity: string;
  /** The checksum of the savepoint that the job began from. */
  readonly origin: number | undefined;
  /** The number of the next run or part. */
  readonly nextId: number;
  /** The number of the first commit of the log that it does not cover. */
  readonly logStart: number;
  readonly spans: Spans;
  readonly ids: SavedIds;
  readonly briefIds?: SavedIds;
  readonly snapshot: Snapshot;
}

export class Archive implements RunStore {
  readonly vault: Vault;
  readonly isIndexed: boolean;
  /** Absent while storage is empty. */
  latest: Checkpoint | undefined;
  #nextId: number;

  static async open(vault: Vault, isIndexed: boolean): Promise<Archive> {
    const isEmpty = !vault.names.some((name) => name === CHECKPOINT || OWN_NAMES.test(name));
    const [bytes] = isEmpty ? [] : await vault.read([CHECKPOINT]);
    const latest = bytes && plainCodec.decode<Checkpoint>(bytes);
    for (const values of latest ? valuesIn(latest.snapshot) : []) {
      if (values.part !== undefined) [values.body] = await vault.read([partName(values.part)]);
    }
    const archive = new Archive(vault, isIndexed, latest);
    const present = new Set(vault.names);
    const missing = [...archive.#names(), ...archive.logNames].find((name) => !present.has(name));
    if (missing) throw damaged(missing, 'is missing');
    return archive;
  }

  private constructor(vault: Vault, isIndexed: boolean, latest: Checkpoint | undefined) {
    this.vault = vault;
    this.isIndexed = isIndexed;
    this.latest = latest;
    this.#nextId = latest?.nextId ?? 0;
  }

  /** The commits of the log that were there when it was opened. */
  get logNames(): string[] {
    const start = this.latest?.logStart ?? 0;
    const { length } = this.vault.names.filter((name) => name.startsWith('log/'));
    return Array.from({ length }, (_, at) => logName(start + at));
  }

  async *readLog(): AsyncGenerator<LogRecord> {
    const { vault } = this;
    for (const name of this.logNames) {
      const [bytes] = await vault.inTurn(() => vault.read([name]));
      yield plainCodec.decode<LogRecord>(bytes);
    }
  }

  readonly nextId = (): number => this.#nextId++;

  readonly discard = (run: SavedRun): void => {
    if (run.id < (this.latest?.nextId ?? 0)) return;
    for (const name of namesOf(run)) this.vault.delete(name);
  };

  /** Has the next commit delete all but what it needs and `others`. */
  sweep(others: readonly string[]): void {
    const live = new Set([...this.#names(), ...this.logNames, ...others]);
    for (const name of this.vault.names) {
      if (OWN_NAMES.test(name) && !live.has(name)) this.vault.delete(name);
    }
  }

  /** Makes a checkpoint the latest, and deletes what only the one before it needed, in one commit. */
  async commit(given: Omit<Checkpoint, 'nextId'>): Promise<void> {
    const { vault, latest } = this;
    const known = latest ? valuesIn(latest.snapshot) : [];
    const large = valuesIn(given.snapshot).filter(({ body }) => body.length > MOST_INLINE_BYTES);
    for (const values of large) known.push(this.#asPart(values, known));
    const checkpoint = { ...given, nextId: this.#nextId };

    const after = new Set(holdingsOf(checkpoint).map(({ id }) => id));
    const gone = holdingsOf(latest).filter(({ id }) => !after.has(id));
    for (const name of gone.flatMap(({ names }) => names())) vault.delete(name);
    for (let number = latest?.logStart ?? 0; number < given.logStart; number++)
      vault.delete(logName(number));

    const bodies = large.map(({ body }) => body);
    for (const values of large) values.body = new Uint8Array();
    vault.put(CHECKPOINT, plainCodec.encode(checkpoint));
    for (const [index, values] of large.entries()) values.body = bodies[index];
    await vault.commit();
    this.latest = checkpoint;
  }

  #asPart(values: SavedValues, known: readonly SavedValues[]): SavedValues {
    const same = known.find(({ part, body }) => part !== undefined && areEqual(body, values.body));
    values.part = same?.part ?? this.nextId();
    if (!same) this.vault.put(partName(values.part), values.body);
    return values;
  }

  #names(): string[] {
    const held = holdingsOf(this.latest).flatMap(({ names }) => names());
    return [
      ...held,
      ...idPageNames(ID_PAGES, this.latest?.ids),
      ...idPageNames(BRIEF_ID_PAGES, this.latest?.briefIds),
    ];
  }
}

/** The runs and parts that a checkpoint needs. */
function holdingsOf(checkpoint: Checkpoint | undefined): { id: number; names(): string[] }[] {
  if (!checkpoint) return [];
  const parts = valuesIn(checkpoint.snapshot).flatMap(({ part }) => part ?? []);
  return [
    ...runsIn(checkpoint.snapshot).map((run) => ({ id: run.id, names: () => namesOf(run) })),
    ...parts.map((id) => ({ id, names: () => [partName(id)] })),
  ];
}

function partName(number: number): string {
  return `part/${number}`;
}
