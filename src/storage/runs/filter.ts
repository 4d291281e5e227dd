const BITS_PER_MEMBER = 12;
const PROBES = 6;

/** A Bloom filter of hashes. It takes about one in 250 of the others for a member. */
export class Filter {
  readonly bits: Uint8Array;

  constructor(bits: Uint8Array) {
    this.bits = bits;
  }

  static sizedFor(count: number): Filter {
    return new Filter(new Uint8Array(Math.ceil((count * BITS_PER_MEMBER) / 8) + 1));
  }

  add(hash: number): void {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = this.#bitOf(hash, probe);
      this.bits[bit >>> 3] |= 1 << (bit & 7);
    }
  }

  mayHave(hash: number): boolean {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = this.#bitOf(hash, probe);
      if (!(this.bits[bit >>> 3] & (1 << (bit & 7)))) return false;
    }
    return true;
  }

  #bitOf(hash: number, probe: number): number {
    const step = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
    const spread = (hash + Math.imul(probe, step ^ (step >>> 13))) >>> 0;
    return Math.floor((spread / 2 ** 29) * this.bits.length);
  }
}
