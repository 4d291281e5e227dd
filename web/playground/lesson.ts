import type { Film, Row } from './film.ts';
import type { Scene } from './scene.ts';
import { show } from './show.ts';

export type Language = 'en' | 'zh';

/** What a job must do on a lesson's own events. */
export interface Goal {
  /** By output, in any order. */
  readonly rows: Readonly<Record<string, readonly unknown[]>>;
  /** The time on the clock by which the first must have come. */
  readonly firstRowBy?: number;
  readonly subtasks?: number;
}

/** All but the title are HTML, made from the lesson's Markdown when the site is built. */
export interface LessonText {
  readonly title: string;
  readonly body: string;
  readonly task?: string;
  readonly hint?: string;
}

export interface Lesson {
  readonly slug: string;
  readonly text: Readonly<Record<Language, LessonText>>;
  readonly start: string;
  readonly scene: Scene;
  /** The sandbox has neither. */
  readonly goal?: Goal;
  readonly solution?: { readonly code: string; readonly html: string };
}

export type Verdict =
  | { readonly kind: 'passed' | 'broken' }
  | { readonly kind: 'missing' | 'unwanted'; readonly output: string; readonly row: string }
  | { readonly kind: 'slow'; readonly time: number }
  | { readonly kind: 'subtasks'; readonly count: number };

export function judge({ frames, problem }: Film, goal: Goal): Verdict {
  if (problem) return { kind: 'broken' };
  const given = frames.flatMap(({ rows }) => rows);
  for (const [output, wanted] of Object.entries(goal.rows)) {
    const verdict = compare(output, wanted.map(show), given);
    if (verdict) return verdict;
  }
  const time = frames.find(({ rows }) => rows.length > 0)?.now ?? 0;
  if (time > (goal.firstRowBy ?? Infinity)) return { kind: 'slow', time };
  const count = Math.max(...frames[0].steps.map(({ subtasks }) => subtasks.length));
  return count === (goal.subtasks ?? count) ? { kind: 'passed' } : { kind: 'subtasks', count };
}

function compare(output: string, wanted: string[], given: readonly Row[]): Verdict | undefined {
  const left = given.filter((row) => row.output === output).map(({ text }) => text);
  for (const row of wanted) {
    const at = left.findIndex((other) => inAnyOrder(other) === inAnyOrder(row));
    if (at < 0) return { kind: 'missing', output, row };
    left.splice(at, 1);
  }
  return left.length > 0 ? { kind: 'unwanted', output, row: left[0] } : undefined;
}

/** Goals have only flat rows, whose fields may come in any order. */
function inAnyOrder(row: string): string {
  return row.startsWith('{ ') ? `${row.slice(2, -2).split(', ').sort()}` : row;
}
