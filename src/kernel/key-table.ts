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

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
    this.address = kernel.wasm.createKeyTable(KEY_GROUPS);
  }

  /** How many keys have state. */
  get size(): number {
    return this.#kernel.wasm.liveKeys(this.address);
  }

  get bytes(): number {
    return this.#kernel.wasm.tableBytes(this.address);
  }

  /** The keys' ids, in scratch memory. The id of a key without state lasts until the next call. */
  resolve(keys: Cells): Address {
    const kernel = this.#kernel;
    if (kernel.wasm.sweepKeys(this.address)) this.#known = [];
    const length = keys.values.length;
    const ids = kernel.scratch(length * 4);
    kernel.wasm.resolveKeys(this.address, ...kernel.putCells(keys), length, ids);
    return ids;
  }

  keyOf(id: number): unknown {
    return this.#known[id] ?? this.#read(id);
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
    if (kind === NUMBER) key = this.#kernel.doubles(start, 1)[0];
    // Growing without holes keeps the array out of the engine's slow dictionary mode.
    while (this.#known.length <= id) this.#known.push(undefined);
    this.#known[id] = key;
    return key;
  }
}
