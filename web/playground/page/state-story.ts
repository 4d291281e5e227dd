// Says how a function's own state has changed from one frame to the next.

import type { Frame } from '../film.ts';
import { words } from './words/index.ts';

/** The steps whose state is only their records or their latest row. */
const ALREADY_TOLD = /^(intervalJoin|groupBy|join|fetch|sum|reduce|fold|(min|max)(By)?)$/;

type Entry = [key: string | undefined, name: string, value: string];

/** Subtasks that change alike, as those with broadcast state do, are told of once. */
export function changesOf(before: Frame | undefined, after: Frame): string[] {
  const [old, fresh] = [before, after].map(statesIn);
  const changes = [...new Map([...old, ...fresh])].flatMap(([id, [key, name]]) => {
    const value = fresh.get(id)?.[2];
    return value === old.get(id)?.[2] ? [] : words().keeps(key, name, value);
  });
  return [...new Set(changes)];
}

function statesIn(frame: Frame | undefined): Map<string, Entry> {
  const states = new Map<string, Entry>();
  const steps = frame?.steps.filter(({ kind }) => !ALREADY_TOLD.test(kind)) ?? [];
  for (const { name: step, subtasks } of steps)
    for (const [index, subtask] of subtasks.entries())
      for (const { key, state } of [{ ...subtask, key: undefined }, ...subtask.keys])
        for (const [name, value] of Object.entries(state))
          states.set(JSON.stringify([step, index, key, name]), [key, name, value] as Entry);
  return states;
}
