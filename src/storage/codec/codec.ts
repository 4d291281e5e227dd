import { StoredStateError } from '../../base/errors.ts';
import { ByteSource, ByteWriter } from '../bytes.ts';
import { Decoder } from './decoder.ts';
import { Encoder, Unstorable } from './encoder.ts';
import type { RegisteredType } from './types.ts';

const MOST_STEPS_SHOWN = 12;

/** Whose a value is, for an error to say. */
export interface Owner {
  /** Such as `the state "seen" of process`. */
  words(): string;
  /** How many steps of a path lead through the engine's own containers, and mean nothing to users. */
  readonly ownSteps?: number | undefined;
}

/** Turns the values that programs keep into bytes, and back. tags.ts has the format. */
export class Codec {
  /** If set, it takes the errors of `write`, which then keeps what it can. */
  onUnstorable: ((error: StoredStateError) => void) | undefined;
  readonly #byPrototype: ReadonlyMap<object, RegisteredType>;
  readonly #byName: ReadonlyMap<string, RegisteredType>;

  /** Where each slot has its own copy of a class, all are written alike, and the last is read. */
  constructor(types: readonly RegisteredType[] = []) {
    this.#byPrototype = new Map(types.map((type) => [type.prototype, type]));
    this.#byName = new Map(types.map((type) => [type.name, type]));
  }

  write(value: unknown, out: ByteWriter, owner: Owner): void {
    const start = out.length;
    try {
      new Encoder(out, this.#byPrototype, false).write(value);
    } catch (error) {
      if (!(error instanceof Unstorable)) throw error;
      const steps = error.path.slice(owner.ownSteps);
      const path = steps.slice(0, MOST_STEPS_SHOWN).join('') + (steps[MOST_STEPS_SHOWN] ? '…' : '');
      const refusal = new StoredStateError(
        `Cannot store ${owner.words()}: value${path} is ${error.message}. ${error.remedy}`,
      );
      if (!this.onUnstorable) throw refusal;
      this.onUnstorable(refusal);
      out.length = start;
      new Encoder(out, this.#byPrototype, true).write(value);
    }
  }

  read(source: ByteSource): unknown {
    return new Decoder(source, this.#byName).read();
  }

  encode(value: unknown, owner: Owner = { words: () => 'a checkpoint' }): Uint8Array {
    const out = new ByteWriter();
    this.write(value, out, owner);
    return out.written;
  }

  /** Gives nothing if the value cannot be stored. */
  tryToEncode(value: unknown, isLenient = false): Uint8Array | undefined {
    const out = new ByteWriter();
    try {
      new Encoder(out, this.#byPrototype, isLenient).write(value);
      return out.written;
    } catch (error) {
      if (error instanceof Unstorable) return undefined;
      throw error;
    }
  }

  /** Instances of classes that are not registered become plain objects, and functions undefined. */
  encodeRows(rows: readonly unknown[]): Uint8Array {
    return this.tryToEncode(rows, true) as Uint8Array;
  }

  decode<T>(bytes: Uint8Array): T {
    return this.read(new ByteSource(bytes)) as T;
  }
}

/** For the engine's own records, in which users' values are only ever bytes. */
export const plainCodec = new Codec();
