import { MillraceError, messageOf } from '../base/errors.ts';
import type { Address, HeapExports } from './exports.ts';

export type NumberArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

/** One field of a batch, laid out as assembly/column.ts describes. */
export interface Cells {
  /** Absent when every cell is a number. */
  readonly kinds: Uint8Array | undefined;
  readonly values: NumberArray;
  readonly text: Uint8Array;
}

const compiled = new Map<() => WebAssembly.Module, WebAssembly.Module>();

/**
 * An instance of a WebAssembly module, with its own memory. All of that memory goes when the instance
 * does, so nothing that lives as long as a job needs releasing.
 */
export class WasmInstance<Exports extends HeapExports> {
  readonly wasm: Exports;
  readonly #scratch: Address[] = [];
  #bytes = new Uint8Array();

  constructor(wasmModule: () => WebAssembly.Module, imports?: WebAssembly.Imports) {
    const module = compiled.get(wasmModule) ?? compile(wasmModule);
    compiled.set(wasmModule, module);
    this.wasm = new WebAssembly.Instance(module, imports).exports as unknown as Exports;
  }

  /** All of memory. Like every view of it, this is good only until the next call into a kernel. */
  get bytes(): Uint8Array {
    if (this.#bytes.length === 0) this.#bytes = new Uint8Array(this.wasm.memory.buffer);
    return this.#bytes;
  }

  doubles(address: Address, length: number): Float64Array {
    return new Float64Array(this.bytes.buffer, address, length);
  }

  integers(address: Address, length: number): Int32Array {
    return new Int32Array(this.bytes.buffer, address, length);
  }

  /** Runs `work`, then releases the scratch memory it took. */
  scoped<Result>(work: () => Result): Result {
    const held = this.#scratch.length;
    try {
      return work();
    } finally {
      while (this.#scratch.length > held) this.wasm.release(this.#scratch.pop() as Address);
    }
  }

  scratch(bytes: number): Address {
    const address = this.wasm.allocate(bytes);
    this.#scratch.push(address);
    return address;
  }

  /** Copies bytes into scratch memory. No array gives the null address. */
  putBytes(bytes: Uint8Array | undefined): Address {
    if (!bytes) return 0;
    const address = this.scratch(bytes.length);
    this.bytes.set(bytes, address);
    return address;
  }

  putDoubles(values: NumberArray): Address {
    const address = this.scratch(values.length * 8);
    this.doubles(address, values.length).set(values);
    return address;
  }

  putCells(cells: Cells): [kinds: Address, values: Address, text: Address] {
    return [this.putBytes(cells.kinds), this.putDoubles(cells.values), this.putBytes(cells.text)];
  }
}

function compile(wasmModule: () => WebAssembly.Module): WebAssembly.Module {
  try {
    return wasmModule();
  } catch (cause) {
    throw new MillraceError(
      `Millrace could not compile its WebAssembly (${messageOf(cause)}). It needs SIMD support ` +
        "and, under a Content Security Policy, 'wasm-unsafe-eval' in script-src.",
      { cause },
    );
  }
}
