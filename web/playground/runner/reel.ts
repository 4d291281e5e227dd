// Gathers what a traced job does into frames.

import type { StepSnapshot, TraceEvent } from 'millrace/testing';
import type { Frame, Result, Row } from '../film.ts';
import { briefOf, show, showBare } from '../show.ts';

const MOST_FACTS = 20_000;
const MOST_LOGS = 200;

export class Reel {
  readonly frames: Frame[] = [];
  #facts: TraceEvent[] = [];
  #rows: Row[] = [];
  #logs: Frame['logs'][number][] = [];
  #factCount = 0;
  #logCount = 0;

  /** When the last thing worth a frame happened since the last frame, if any did. */
  get newsAt(): number | undefined {
    return this.#facts.findLast(({ type }) => type !== 'watermark')?.now;
  }

  get hasRows(): boolean {
    return this.#rows.length > 0;
  }

  addFact(event: TraceEvent): void {
    if (++this.#factCount > MOST_FACTS)
      throw new Error(
        'The job does more than the playground can show. Make it give fewer records.',
      );
    const key = event.key === undefined ? undefined : showBare(event.key);
    const record = 'record' in event && { record: show(event.record) };
    const results = 'results' in event && { results: event.results.map(resultOf) };
    this.#facts.push({ ...event, key, ...record, ...results });
  }

  addRows(output: string, rows: readonly unknown[]): void {
    for (const row of rows) this.#rows.push({ output, text: show(row), brief: briefOf(row) });
  }

  addLog(text: string, isWarning: boolean): void {
    if (++this.#logCount <= MOST_LOGS) this.#logs.push({ text, isWarning });
    else if (this.#logCount === MOST_LOGS + 1) this.#logs.push({ text: '…', isWarning });
  }

  cut(head: Pick<Frame, 'kind' | 'now' | 'event'>, steps: readonly StepSnapshot[]): void {
    const [facts, rows, logs] = [this.#facts, this.#rows, this.#logs];
    this.frames.push({ ...head, facts, rows, logs, steps: steps.map(asText) });
    [this.#facts, this.#rows, this.#logs] = [[], [], []];
  }
}

function resultOf(result: unknown): Result {
  return { text: show(withoutPlace(result)), brief: briefOf(result) };
}

function asText(step: StepSnapshot): StepSnapshot {
  const subtasks = step.subtasks.map((subtask) => ({
    ...subtask,
    state: eachShown(subtask.state),
    keys: subtask.keys.map((held) => ({
      ...held,
      key: held.key === undefined ? undefined : showBare(held.key),
      state: eachShown(held.state),
      windows: held.windows.map((window) => ({
        ...window,
        contents: window.contents === undefined ? undefined : show(withoutPlace(window.contents)),
        state: eachShown(window.state),
      })),
    })),
  }));
  return { ...step, subtasks };
}

function eachShown(state: Readonly<Record<string, unknown>>): Record<string, string> {
  return Object.fromEntries(Object.entries(state).map(([name, value]) => [name, show(value)]));
}

/** A window's key and bounds are shown beside its contents. */
function withoutPlace(contents: unknown): unknown {
  const { key: _, start, end, ...rest } = Object(contents);
  return start === undefined || end === undefined ? contents : rest;
}
