import { fromTaggedJson } from '../base/tagged-json.ts';
import { readWtf8 } from '../base/wtf8.ts';
import { ENCODED, NUMBER, TEXT, TRUE } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells, Kernel } from './kernel.ts';

/** Flink's default maximum parallelism. */
const KEY_GROUPS = 128;
const HASH_CODE_BYTES = 4;

/** Gives keys dense ids, and holds their state in pages within key groups. */
export class KeyTable {
  readonly address: Address;
  readonly #kernel: Kernel;
  /** Keys already turned back into JavaScript values, by id. */
  #known: unknown[] = [];

  /** State of up to `homeBytes` lies right beside its key, which makes it fastest to reach. */
  constructor(kernel: Kernel, homeBytes: number) {
    this.#kernel = kernel;
    this.address = kernel.wasm.createKeyTable(KEY_GROUPS, homeBytes);
  }

  /** How many keys have state. */
  get size(): number {
    return this.#kernel.wasm.liveKeys(this.address);
  }

  get bytes(): number {
    return this.#kernel.wasm.tableBytes(this.address);
  }

  /** Reclaims the ids of keys without state, if there are many. Only safe between batches. */
  sweep(): void {
    if (this.#kernel.wasm.sweepKeys(this.address)) this.#known = [];
  }

  /** The keys' ids, for callers outside the kernel. A new key is given one. */
  idsOf(keys: Cells): Int32Array {
    const kernel = this.#kernel;
    return kernel.scoped(() => {
      const column = kernel.putCells(keys);
      return Int32Array.from(keys.values, (_, index) =>
        kernel.wasm.keyId(this.address, ...column, index),
      );
    });
  }

  /** `numbers` has each key that is a number, which saves looking it up, and NaN for the others. */
  keysOf(ids: Int32Array, numbers: Float64Array): unknown[] {
    const known = this.#known;
    const keys = new Array<unknown>(ids.length);
    for (let index = 0; index < ids.length; index++) {
      const number = numbers[index];
      if (Number.isNaN(number)) keys[index] = known[ids[index]];
      else keys[index] = (number | 0) === number ? number | 0 : number;
    }
    // Apart from the loop above, which is then short enough for its cache misses to overlap.
    for (let at = keys.indexOf(undefined); at >= 0; at = keys.indexOf(undefined, at + 1)) {
      keys[at] = known[ids[at]] ?? this.#read(ids[at]);
    }
    return keys;
  }

  keyGroupOf(id: number): number {
    return this.#kernel.wasm.keyGroup(this.address, id);
  }

  begin(): void {
    this.#kernel.wasm.beginTable(this.address);
  }

  commit(): void {
    this.#kernel.wasm.commitTable(this.address);
  }

  rollback(): void {
    this.#kernel.wasm.rollbackTable(this.address);
    this.#known = [];
  }

  #read(id: number): unknown {
    const { wasm, bytes } = this.#kernel;
    const kind = wasm.keyKind(this.address, id);
    const start = wasm.keyAddress(this.address, id);
    const end = start + wasm.keyBytes(this.address, id);
    // Each row gets a composite key of its own, because its receiver may change it.
    if (kind === ENCODED) return fromTaggedJson(readWtf8(bytes, start + HASH_CODE_BYTES, end));

    let key: unknown = kind === TRUE;
    if (kind === TEXT) key = readWtf8(bytes, start, end);
    if (kind === NUMBER) key = Number.NaN;
    // Growing without holes keeps the array out of the engine's slow dictionary mode.
    while (this.#known.length <= id) this.#known.push(undefined);
    this.#known[id] = key;
    return key;
  }
}
