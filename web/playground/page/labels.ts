// How events, keys and windows are told apart at a glance.

import type { Scene, SceneEvent } from '../scene.ts';
import { shortened, showBare } from '../show.ts';
import { words } from './words/index.ts';

const COLOURS = 5;

export function labelOf({ fields, input }: SceneEvent): string {
  // A number alone would not say what it is.
  const isWordless = Object.values(fields).every((value) => typeof value !== 'string');
  const parts = isWordless ? Object.entries(fields).flat() : Object.values(fields);
  return shortened(parts.map(showBare).join(' ') || input, 20);
}

/** Word joiners keep it on one line. */
export function spanOf({ start, end }: { readonly start: number; readonly end: number }): string {
  return `${start / 1000}\u2060–\u2060${words().time(end)}`.replace(/^-/, '−');
}

/** An event's first field is taken to be its key, since it may never reach a step that would say. */
export function likelyKeyOf({ fields }: SceneEvent): string | undefined {
  const [first] = Object.values(fields);
  return typeof first === 'string' ? first : undefined;
}

/** Numbers keys from 0: the scene's own in its order, and then others as they are asked about. */
export class Palette {
  readonly #keys: Set<unknown>;

  constructor({ events }: Scene) {
    this.#keys = new Set(events.flatMap((event) => likelyKeyOf(event) ?? []));
  }

  colourOf(key: unknown): string {
    if (key === undefined) return 'var(--quiet)';
    return `var(--series-${[...this.#keys.add(key)].indexOf(key) % COLOURS})`;
  }
}
