import type { Spend } from './events.ts';

/** What rows come to, whatever their order. It keeps none, since some jobs give ten million. */
export class Digest {
  rows = 0;
  orders = 0;
  #hash = 0;

  readonly take = (rows: readonly Spend[]): void => {
    for (const { key, start, end, orders, total } of rows) {
      let hash = typeof key === 'number' ? mix(1, key) : 2;
      if (typeof key === 'string') {
        for (let at = 0; at < key.length; at++) hash = mix(hash, key.charCodeAt(at));
      }
      // Totals count to the cent, because the order of additions moves their last bits.
      hash = mix(mix(mix(mix(hash, start), end), orders), Math.round(total * 100));
      this.#hash = (this.#hash + hash) | 0;
      this.rows++;
      this.orders += orders;
    }
  };

  toString(): string {
    return `${this.rows} rows of ${this.orders} orders, hash ${(this.#hash >>> 0).toString(16)}`;
  }
}

function mix(hash: number, value: number): number {
  const low = Math.imul(hash ^ value, 0x85ebca6b);
  const high = Math.imul(low ^ (low >>> 15) ^ (value / 2 ** 32), 0xc2b2ae35);
  return high ^ (high >>> 13);
}
