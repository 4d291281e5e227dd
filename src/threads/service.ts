import type { ScanRecipe } from '../formats/row-format.ts';
import type { Renumbering } from '../kernel/entries.ts';
import type { Cells } from '../kernel/instance.ts';
import { KeyCodec } from '../runtime/durable/key-codec.ts';
import { restoreApart } from '../runtime/durable/restore.ts';
import { type SavedApart, saveApart } from '../runtime/durable/save.ts';
import type { SavedKeys, SavedStep } from '../runtime/durable/snapshot.ts';
import type { Elsewhere } from '../runtime/instances.ts';
import type { Stage } from '../runtime/stage.ts';
import { type Entry, entriesIn } from '../storage/runs/entry.ts';
import { type Crate, unpack, unpackColumn } from './crate.ts';
import { type ScannedChunk, scanChunk } from './scan-chunk.ts';
import type { Slot } from './slot.ts';

export interface PackedSave extends Omit<SavedApart, 'keys'> {
  readonly keys:
    | readonly [SavedKeys, isAll: boolean, blocks: Uint8Array[], count: number]
    | undefined;
}

/** All that the first thread can ask of another. */
export class Service {
  readonly #slot: Slot;
  readonly #keyCodecs = new Map<Stage, KeyCodec>();
  /** By seat, what takes the entries of each stored subtask. */
  readonly #heirs: ((entry: Entry) => void)[][];

  constructor(slot: Slot) {
    this.#slot = slot;
    this.#heirs = slot.stages.map(() => []);
    // They must be there to see the first change.
    if (slot.host.isDurable) for (const stage of slot.stages) this.#keyCodecOf(stage);
  }

  scan(bytes: Uint8Array, recipe: ScanRecipe): ScannedChunk {
    const { host, cargo } = this.#slot;
    return scanChunk(bytes, recipe, host.batchSize, cargo);
  }

  process(seat: number, crate: Crate): void {
    this.#run(seat, (stage) => stage.take(unpack(crate, this.#slot.codec)));
  }

  advanceClock(seat: number): void {
    this.#run(seat, ({ operator }) => operator.advanceClock?.());
  }

  endInput(seat: number, side: number): void {
    this.#run(seat, ({ operator }) => operator.endInput?.(side));
  }

  end(seat: number): void {
    this.#run(seat, ({ operator }) => operator.end?.());
  }

  doDeferred(): void {
    this.#slot.deferred.shift()?.();
    this.#slot.gauge();
  }

  review(seat: number): void {
    this.#slot.stages[seat].operator.review?.();
  }

  report(): void {
    this.#slot.gauge(undefined, true);
  }

  query(name: string, subtask: number, key: Cells): Uint8Array {
    const { queries, codec } = this.#slot;
    return codec.encodeRows([queries.read(name, subtask, unpackColumn(key).valueAt(0))]);
  }

  begin(): void {
    this.#slot.journal.begin();
    for (const stage of this.#slot.stages) stage.begin();
  }

  commit(): void {
    this.#slot.journal.commit();
    for (const { operator } of this.#slot.stages) operator.commit?.();
  }

  rollback(): void {
    this.#slot.rollback();
    this.#slot.gauge();
  }

  async open(): Promise<Pick<Elsewhere, 'watchCheckpoints' | 'haveListeners'>> {
    const { instances } = this.#slot;
    await instances.open();
    this.#slot.gauge();
    return { watchCheckpoints: instances.watchCheckpoints, haveListeners: instances.haveListeners };
  }

  snapshot(id: number, time: number, onlyListeners: boolean): Promise<void> {
    const checkpoint = { getCheckpointId: () => id, getCheckpointTimestamp: () => time };
    return this.#slot.instances.snapshotOthers(checkpoint, onlyListeners);
  }

  notify(checkpointId: number): Promise<void> {
    return this.#slot.instances.notify(checkpointId);
  }

  close(): Promise<void> {
    this.report();
    return this.#slot.instances.close();
  }

  save(seat: number, isForStorage: boolean): PackedSave {
    const { stages, codec, cargo } = this.#slot;
    const cut = (stage: Stage): SavedApart['keys'] => this.#keyCodecOf(stage)?.cut(isForStorage);
    const { keys, ...rest } = saveApart(stages[seat], codec, cut);
    if (!keys) return { ...rest, keys };
    const { saved, delta } = keys;
    const blocks = delta.blocks().map((block) => cargo.give(block));
    return { ...rest, keys: [saved, delta.isEverything, blocks, delta.count] };
  }

  restore(seat: number, saved: SavedStep, floors: Stage['floors']): void {
    const { stages, codec, kernel } = this.#slot;
    stages[seat].floors = floors;
    restoreApart(stages[seat], saved, codec, kernel);
  }

  inherit(seat: number, old: SavedKeys, nextOrder: number, renumbering?: Renumbering): void {
    const keys = this.#keyCodecOf(this.#slot.stages[seat]) as KeyCodec;
    this.#heirs[seat].push(keys.inherit(old, nextOrder, renumbering));
  }

  /** `from` counts this seat's calls of `inherit`. */
  putEntries(seat: number, from: number, block: Uint8Array): void {
    for (const entry of entriesIn(block)) this.#heirs[seat][from](entry);
  }

  #run(seat: number, work: (stage: Stage) => void): void {
    const stage = this.#slot.stages[seat];
    work(stage);
    this.#slot.gauge(stage.subtask);
  }

  #keyCodecOf(stage: Stage): KeyCodec | undefined {
    const { kernel, codec, host } = this.#slot;
    const { keyed } = stage.operator;
    if (keyed && !this.#keyCodecs.has(stage))
      this.#keyCodecs.set(stage, new KeyCodec(keyed, kernel, codec, host.isDurable));
    return this.#keyCodecs.get(stage);
  }
}
