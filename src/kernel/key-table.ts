import { fromTaggedJson } from '../base/tagged-json.ts';
import { readWtf8 } from '../base/wtf8.ts';
import { ENCODED, HASH_CODE_BYTES, NUMBER, TEXT, TRUE } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells } from './instance.ts';
import type { Kernel } from './kernel.ts';

/** Which of `groupCount` key groups each key is in, as in Flink. */
export function keyGroupsOf(kernel: Kernel, keys: Cells, groupCount: number): Int32Array {
  return kernel.scoped(() => {
    const { length } = keys.values;
    const groups = kernel.scratch(length * 4);
    kernel.wasm.findKeyGroups(...kernel.putCells(keys), length, groupCount, groups);
    return kernel.integers(groups, length).slice();
  });
}

/** Gives keys dense ids, and holds their state in pages within key groups. */
export class KeyTable {
  readonly address: Address;
  /** What fires its keys, as `createEntries` takes it. */
  firedBy: [timers: Address, sessions: Address, agenda: Address] = [0, 0, 0];
  /** In each domain, when the first key that is not in memory is due, or NaN. */
  readonly horizons = [Number.NaN, Number.NaN];
  /** Whether it has ever given a key that is not a string, a number or a boolean. */
  hasComposites = false;
  readonly #kernel: Kernel;
  #column: Address | undefined;
  /** Keys already turned back into JavaScript values, by id. */
  #known: unknown[] = [];

  /** State of up to `homeBytes` lies right beside its key, which makes it fastest to reach. */
  constructor(kernel: Kernel, groupCount: number, homeBytes: number) {
    this.#kernel = kernel;
    this.address = kernel.wasm.createKeyTable(groupCount, homeBytes);
  }

  /** How many keys have state in the table. */
  get size(): number {
    return this.#kernel.wasm.liveKeys(this.address);
  }

  get bytes(): number {
    return this.#kernel.wasm.tableBytes(this.address);
  }

  /** Whether it is time for a sweep. */
  get isCrowded(): boolean {
    return this.#kernel.wasm.isCrowded(this.address) === 1;
  }

  hasState(id: number): boolean {
    return this.#kernel.wasm.runBytes(this.address, id) > 0;
  }

  /** Reclaims the ids of keys that have no state and are not `spared`. Only safe between batches. */
  sweep(spared: Iterable<number> = []): void {
    const { wasm } = this.#kernel;
    for (const id of spared) wasm.pinKey(this.address, id);
    wasm.sweepKeys(this.address);
    this.forgetIds();
  }

  /** Must follow whatever frees ids. */
  forgetIds(): void {
    this.#known = [];
  }

  /** Has the next checkpoint write a key. Looking it up and firing it do that by themselves. */
  touch(id: number): void {
    this.#kernel.wasm.touchKey(this.address, id);
  }

  /** The earlier of a time and a domain's horizon. Either may be NaN. */
  orHorizon(domain: number, time: number): number {
    const horizon = this.horizons[domain];
    return horizon < time || Number.isNaN(time) ? horizon : time;
  }

  /** A new key is given an id. */
  idsOf(keys: Cells): Int32Array {
    const kernel = this.#kernel;
    const { length } = keys.values;
    return kernel.scoped(() => {
      this.#column ??= kernel.wasm.createKeyColumn(this.address);
      const ids = kernel.wasm.findKeyIds(this.#column, ...kernel.putCells(keys), length);
      return kernel.integers(ids, length).slice();
    });
  }

  keyOf(id: number): unknown {
    return this.#known[id] ?? this.#read(id);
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
      keys[at] = this.keyOf(ids[at]);
    }
    return keys;
  }

  begin(): void {
    this.#kernel.wasm.beginTable(this.address);
  }

  commit(): void {
    this.#kernel.wasm.commitTable(this.address);
  }

  rollback(): void {
    this.#kernel.wasm.rollbackTable(this.address);
    this.forgetIds();
  }

  #read(id: number): unknown {
    const { wasm, bytes } = this.#kernel;
    const kind = wasm.keyKind(this.address, id);
    const start = wasm.keyAddress(this.address, id);
    const end = start + wasm.keyBytes(this.address, id);
    this.hasComposites ||= kind === ENCODED;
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
