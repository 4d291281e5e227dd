// The list of lessons, and the text of one.

import { byId, element, setChildren } from '../../common/dom.ts';
import type { Lesson, Verdict } from '../lesson.ts';
import { workOn } from './progress.ts';
import { prose } from './prose.ts';
import { language, words } from './words/index.ts';

export function showNav(lessons: readonly Lesson[], current: Lesson | undefined): void {
  const items = lessons.map((lesson, at) => {
    const { title } = lesson.text[language()];
    const { isDone } = workOn(lesson.slug);
    const name = element(
      'span',
      'name',
      ` ${title}`,
      isDone ? element('span', 'unseen', ` (${words().done})`) : '',
    );
    const link = element('a', isDone ? 'done' : '', lesson.goal ? `${at + 1}` : '✎', name);
    Object.assign(link, {
      href: `#${lesson.slug}`,
      ariaCurrent: lesson === current ? 'page' : null,
    });
    return element('li', '', link);
  });
  const list = byId('lessons');
  setChildren(list, items);
  const here = list.querySelector<HTMLElement>('[aria-current]');
  if (here) list.scrollLeft = here.offsetLeft - list.clientWidth / 2;
}

export function showLesson(lessons: readonly Lesson[], lesson: Lesson): void {
  const { title, body, task = '', hint = '' } = lesson.text[language()];
  const at = lessons.indexOf(lesson);
  showTitle(title);
  // This is the site's own HTML. Nothing of a learner's is ever parsed as markup.
  for (const [id, html] of Object.entries({
    body,
    task,
    hint,
    solution: lesson.solution?.html ?? '',
  }))
    byId(id).innerHTML = html;
  byId('exercise').hidden = !lesson.goal;
  byId('consent').hidden = true;
  showNeighbours(lessons[at - 1], lessons[at + 1]);
}

export function showShared(state: 'asking' | 'running' | 'damaged'): void {
  showTitle(words().sharedTitle);
  byId('body').replaceChildren(
    element('p', '', state === 'damaged' ? words().sharedDamaged : words().sharedNote),
  );
  byId('exercise').hidden = true;
  byId('consent').hidden = state !== 'asking';
  showNeighbours(undefined, undefined);
}

export function showVerdict(verdict: Verdict | undefined, hasMovedEvents: boolean): void {
  const isNoted = hasMovedEvents && verdict?.kind !== 'passed';
  const note = element('small', isNoted ? '' : 'unneeded', words().onOwnEvents);
  setChildren(byId('verdict'), [element('span', '', ...prose(wordsFor(verdict))), note]);
  byId('exercise').dataset.verdict = verdict?.kind ?? 'unknown';
}

function wordsFor(verdict: Verdict | undefined): string {
  const say = words();
  switch (verdict?.kind) {
    case undefined:
      return say.checking;
    case 'missing':
    case 'unwanted':
      return say[verdict.kind](verdict.output, verdict.row);
    case 'slow':
      return say.slow(verdict.time);
    case 'subtasks':
      return say.subtasks(verdict.count);
    default:
      return say[verdict?.kind ?? 'checking'];
  }
}

function showTitle(title: string): void {
  byId('title').textContent = title;
  document.title = `${title} · Millrace`;
}

function showNeighbours(previous: Lesson | undefined, next: Lesson | undefined): void {
  for (const [id, lesson] of Object.entries({ previous, next }))
    Object.assign(byId(id), { hidden: !lesson, href: `#${lesson?.slug}` });
}
