import { fileError } from '../failure.ts';
import { readAt } from './disk.ts';
import { type Entry, entryBytes, type ValueSummary } from './format.ts';
import { damageError } from './refusals.ts';

export interface Place extends ValueSummary {
  readonly offset: number;
}

/** Where in the state file each name's value is. */
export class ValueIndex {
  /** In the order of the file, so that compaction reads it from start to end. */
  readonly #places = new Map<string, Place>();
  #liveBytes = 0;

  get places(): ReadonlyMap<string, Place> {
    return this.#places;
  }

  /** What the values and their table entries would take in a file of their own. */
  get liveBytes(): number {
    return this.#liveBytes;
  }

  apply(entries: readonly Entry[], valuesOffset: number): void {
    let offset = valuesOffset;
    for (const [name, value] of entries) {
      const old = this.#places.get(name);
      if (old) {
        this.#places.delete(name);
        this.#liveBytes -= entryBytes(name) + old.length;
      }
      if (!value) continue;
      this.#places.set(name, { offset, length: value.length, checksum: value.checksum });
      this.#liveBytes += entryBytes(name) + value.length;
      offset += value.length;
    }
  }

  /** The values are not verified: the engine has checksums of its own in them. */
  read(
    descriptor: number,
    path: string,
    names: readonly string[],
    scratch?: Uint8Array,
  ): (Uint8Array | undefined)[] {
    let used = 0;
    try {
      return names.map((name) => {
        const place = this.#places.get(name);
        if (!place) return undefined;
        used += place.length;
        const fits = scratch && used <= scratch.length;
        const value = fits
          ? scratch.subarray(used - place.length, used)
          : new Uint8Array(place.length);
        if (readAt(descriptor, value, place.offset) === place.length) return value;
        throw damageError(path, place.offset);
      });
    } catch (error) {
      throw fileError('read', path, error);
    }
  }
}
