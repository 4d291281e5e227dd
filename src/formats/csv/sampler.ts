const MOST_SAMPLE_BYTES = 32 * 2 ** 20;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

export interface Sample {
  readonly bytes: Uint8Array;
  /** Whether no longer sample will follow. */
  readonly isFinal: boolean;
}

/**
 * Offers ever longer starts of a file, each with twice the lines of the last. Their ends depend on
 * the bytes alone, so whatever is inferred from them is the same at any chunking.
 */
export class Sampler {
  #wantedLines: number;
  #lineCount = 0;
  #end = 0;

  constructor(firstLines: number) {
    this.#wantedLines = firstLines;
  }

  /** `bytes` is all of the file so far. */
  *samples(bytes: Uint8Array, isLast: boolean): Generator<Sample> {
    // A CR at the end waits, in case it is the first half of CR LF.
    const limit = Math.min(
      bytes.length - Number(bytes.at(-1) === CARRIAGE_RETURN),
      MOST_SAMPLE_BYTES,
    );
    while (this.#end < limit) {
      const byte = bytes[this.#end++];
      const isLineEnd =
        byte === LINE_FEED || (byte === CARRIAGE_RETURN && bytes[this.#end] !== LINE_FEED);
      if (isLineEnd && ++this.#lineCount >= this.#wantedLines) {
        this.#wantedLines *= 2;
        yield { bytes: bytes.subarray(0, this.#end), isFinal: false };
      }
    }
    if (isLast || limit === MOST_SAMPLE_BYTES) {
      yield { bytes: bytes.subarray(0, MOST_SAMPLE_BYTES), isFinal: true };
    }
  }
}
