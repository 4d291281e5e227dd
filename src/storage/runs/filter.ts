const BITS_PER_MEMBER = 16;
const FIRST_MIX = 0x85ebca6b;
const SECOND_MIX = 0xc2b2ae35;

/**
 * A Bloom filter of hashes, which takes about one in 250 of the others for a member. A member's six bits
 * are in one pair of words, and the pairs are in order of hash, as a run's keys are.
 */
export class Filter {
  readonly words: Int32Array;

  constructor(words: Int32Array) {
    this.words = words;
  }

  static sizedFor(count: number): Filter {
    return new Filter(new Int32Array(2 + 2 * Math.floor((count * BITS_PER_MEMBER) / 64)));
  }

  /** A member may be added with a `salt`, and is then a member only with that. */
  add(hash: number, salt = 0): void {
    const pair = this.#pairOf(hash);
    this.words[pair] |= maskOf(hash + salt, FIRST_MIX);
    this.words[pair + 1] |= maskOf(hash + salt, SECOND_MIX);
  }

  mayHave(hash: number, salt = 0): boolean {
    const pair = this.#pairOf(hash);
    const lacking = maskOf(hash + salt, FIRST_MIX) & ~this.words[pair];
    return (lacking | (maskOf(hash + salt, SECOND_MIX) & ~this.words[pair + 1])) === 0;
  }

  #pairOf(hash: number): number {
    return 2 * Math.floor((hash / 2 ** 33) * this.words.length);
  }
}

function maskOf(hash: number, mix: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 15), mix);
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17));
}
