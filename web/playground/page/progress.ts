// What the browser remembers: the language, the last lesson, and for each lesson the learner's work.

import { isScene, type Scene } from '../scene.ts';

const PREFIX = 'millrace-playground:';

/** Code and scene are absent while they are the lesson's own, so that they follow changes to it. */
export interface Work {
  readonly code?: string | undefined;
  readonly scene?: Scene | undefined;
  readonly isDone?: boolean | undefined;
}

/** Stands in for storage that is forbidden or full, for as long as the page lasts. */
const unstored = new Map<string, string>();

export function recall(name: string): string | undefined {
  try {
    return unstored.get(name) ?? localStorage.getItem(PREFIX + name) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(name: string, text: string): void {
  try {
    localStorage.setItem(PREFIX + name, text);
    unstored.delete(name);
  } catch {
    unstored.set(name, text);
  }
}

export function workOn(slug: string): Work {
  try {
    const { code, scene, isDone } = JSON.parse(recall(`lesson/${slug}`) ?? '{}');
    return {
      code: typeof code === 'string' ? code : undefined,
      scene: isScene(scene) ? scene : undefined,
      isDone: isDone === true,
    };
  } catch {
    return {};
  }
}

export function saveWork(slug: string, change: Work): void {
  remember(`lesson/${slug}`, JSON.stringify({ ...workOn(slug), ...change }));
}
