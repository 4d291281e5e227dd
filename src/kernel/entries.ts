import { ENTRY_SIZE } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells } from './instance.ts';
import type { Kernel } from './kernel.ts';
import type { KeyTable } from './key-table.ts';

/** How orders from one of several tables are changed, so that they stay apart from the others'. */
export interface Renumbering {
  readonly scale: number;
  readonly shift: number;
}

export interface Selection {
  /** Every key, or only those that have changed. */
  readonly isAll: boolean;
  /** Whether the keys then count as stored and unchanged. */
  readonly isForStorage: boolean;
  hasValues(id: number): boolean;
}

const DUE_BYTES = 16;
const DUE_ORDER = 8;

/** Moves a table's keys out of memory and into it, as assembly/entries lays them out. */
export class Entries {
  readonly #kernel: Kernel;
  readonly #keys: KeyTable;
  readonly #address: Address;
  /** A window is kept by its end, and is due a millisecond before that. */
  readonly #lagMs: number;
  #view: DataView = new DataView(new ArrayBuffer(0));
  #viewed: Uint8Array | undefined;

  constructor(kernel: Kernel, keys: KeyTable, tracksChanges: boolean) {
    this.#kernel = kernel;
    this.#keys = keys;
    this.#address = kernel.wasm.createEntries(keys.address, ...keys.firedBy, tracksChanges);
    this.#lagMs = keys.firedBy[0] ? 0 : 1;
  }

  /** How many keys are in memory, idle ones too. */
  get size(): number {
    return this.#kernel.wasm.keyCount(this.#keys.address);
  }

  get changedCount(): number {
    return this.#kernel.wasm.changedKeys(this.#keys.address);
  }

  get nextOrder(): number {
    return this.#kernel.wasm.nextOrder(this.#keys.address) >>> 0;
  }

  set nextOrder(order: number) {
    this.#kernel.wasm.setNextOrder(this.#keys.address, order);
  }

  /** Visits keys in order of hash. An entry is a view, good until the next call into a kernel. */
  write(selection: Selection, visit: (id: number, entry: Uint8Array) => void): void {
    const { wasm } = this.#kernel;
    const address = this.#address;
    this.#kernel.scoped(() => {
      try {
        const count = wasm.selectEntries(address, selection.isAll);
        for (let index = 0; index < count; index++) {
          const id = wasm.selectedId(address, index);
          const entry = wasm.writeEntry(
            address,
            id,
            selection.hasValues(id),
            selection.isForStorage,
          );
          if (entry) visit(id, this.#entryAt(entry));
        }
      } finally {
        wasm.deselectEntries(address);
      }
    });
  }

  /** By id, a copy of the run of each key that has state. Not for a table of sliced windows. */
  runs(hasValues: Selection['hasValues']): Map<number, DataView> {
    const runs = new Map<number, DataView>();
    this.write({ isAll: true, isForStorage: false, hasValues }, (id, entry) => {
      const bytes = this.#kernel.wasm.runBytes(this.#keys.address, id);
      if (bytes > 0 || hasValues(id))
        runs.set(id, new DataView(entry.slice(entry.length - bytes).buffer));
    });
    return runs;
  }

  /** The first due of the entry being visited. Its time is NaN if it has none in that domain. */
  firstDue(domain: number): [time: number, order: number] {
    const at = this.#kernel.wasm.firstDues() + domain * DUE_BYTES;
    const memory = this.#memory();
    return [memory.getFloat64(at, true) - this.#lagMs, memory.getUint32(at + DUE_ORDER, true)];
  }

  /** Puts in a key that is not there, from its entry without the values. Gives its id. */
  read(entry: Uint8Array, renumbering: Renumbering | undefined): number {
    const { scale = 1, shift = 0 } = renumbering ?? {};
    try {
      const placed = this.#place(entry);
      return this.#kernel.wasm.readEntry(this.#address, placed, !renumbering, scale, shift);
    } catch (error) {
      throw this.#kernel.explain(error);
    }
  }

  /** The id of an entry's key, or -1 if that is not in memory. */
  find(entry: Uint8Array): number {
    return this.#kernel.wasm.findEntry(this.#keys.address, this.#place(entry));
  }

  groupOf(entry: Uint8Array, groupCount: number): number {
    return this.#kernel.wasm.groupOfEntry(this.#place(entry), groupCount);
  }

  /** Visits the head of an entry, as a view, for each of some keys that is not in memory. */
  forEachAbsent(keys: Cells, visit: (probe: Uint8Array) => void): void {
    const kernel = this.#kernel;
    kernel.scoped(() => {
      const [kinds, values, text] = kernel.putCells(keys);
      for (let index = 0; index < keys.values.length; index++) {
        const probe = kernel.wasm.writeAbsentKey(this.#address, kinds, values, text, index);
        if (probe) visit(this.#entryAt(probe));
      }
    });
  }

  /** Nothing fires beyond this. A time of NaN lifts the limit. */
  setHorizon(domain: number, time: number, order: number): void {
    this.#keys.horizons[domain] = time;
    this.#kernel.wasm.setHorizon(this.#keys.address, domain, time + this.#lagMs, order);
  }

  clear(): void {
    this.#kernel.wasm.clearEntries(this.#address);
    this.#keys.forgetIds();
  }

  #place(entry: Uint8Array): Address {
    const address = this.#kernel.wasm.entryRoom(this.#address, entry.length);
    this.#kernel.bytes.set(entry, address);
    return address;
  }

  #entryAt(address: Address): Uint8Array {
    const size = this.#memory().getUint32(address + ENTRY_SIZE, true);
    return this.#kernel.bytes.subarray(address, address + size);
  }

  #memory(): DataView {
    const { bytes } = this.#kernel;
    if (bytes !== this.#viewed) this.#view = new DataView(bytes.buffer);
    this.#viewed = bytes;
    return this.#view;
  }
}
