import { wasmModule } from '#wasm/kernels';
import { JobError } from '../base/errors.ts';
import type { KernelExports } from './exports.ts';
import { WasmInstance } from './instance.ts';

/** The kernels that keep a job's state. */
export class Kernel extends WasmInstance<KernelExports> {
  /** `seed` is 16 random bytes. */
  constructor(seed: Uint8Array) {
    super(wasmModule);
    this.bytes.set(seed, this.wasm.seedAddress());
  }

  override scoped<Result>(work: () => Result): Result {
    try {
      return super.scoped(work);
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** What a call into a kernel threw, in words if it ran out of memory. */
  explain(cause: unknown): unknown {
    if (!isOutOfMemory(cause)) return cause;
    const megabytes = Math.round(this.bytes.length / 2 ** 20);
    return new JobError(
      `The job's state has outgrown the memory it can have (${megabytes} MB in use). Keep fewer ` +
        'windows open, with a shorter window or out-of-orderness bound, or use fewer keys.',
      { cause },
    );
  }
}

/** The allocator traps when memory cannot grow, and nothing else in the kernels does. */
function isOutOfMemory(error: unknown): boolean {
  return error instanceof WebAssembly.RuntimeError && /unreachable/i.test(error.message);
}
