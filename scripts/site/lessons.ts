// Reads the lessons' folders, whose names give their order.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { typescriptLanguage } from '@codemirror/lang-javascript';
import { classHighlighter, highlightCode } from '@lezer/highlight';
import { Marked } from 'marked';
import type { Lesson, LessonText } from '../../web/playground/lesson.ts';

const FOLDER = join(import.meta.dirname, '../../web/playground/lessons');

const markdown = new Marked({ renderer: { code: ({ text }) => highlighted(text) } });

export function readLessons(): Lesson[] {
  return readdirSync(FOLDER)
    .sort()
    .map((folder) => {
      const read = (name: string): string =>
        readFileSync(join(FOLDER, folder, name), 'utf8').replaceAll('\r\n', '\n');
      const { scene, goal } = JSON.parse(read('lesson.json'));
      const code = goal && read('solution.ts');
      return {
        slug: folder.replace(/^\d+-/, ''),
        text: { en: textOf(read('en.md')), zh: textOf(read('zh.md')) },
        start: read('start.ts'),
        scene,
        goal,
        solution: code && { code, html: highlighted(code.trim()) },
      };
    });
}

/** A title and a body, and then under a heading each the task and the hint. */
function textOf(source: string): LessonText {
  const [, title, rest] = /^# (.*)\n([\s\S]*)/.exec(source) ?? [];
  const [body, task, hint] = rest
    .split(/^## .*$/m)
    .map((part) => markdown.parse(part, { async: false }));
  return { title, body, task, hint };
}

function highlighted(code: string): string {
  let html = '';
  const put = (text: string, classes = ''): void => {
    const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    html += /keyword|string|number|bool|typeName|className|propertyName|comment/.test(classes)
      ? `<span class="${classes}">${escaped}</span>`
      : escaped;
  };
  highlightCode(code, typescriptLanguage.parser.parse(code), classHighlighter, put, () =>
    put('\n'),
  );
  return `<pre tabindex="0">${html}</pre>`;
}
