import { byId, element } from '../../../common/dom.ts';
import { type Frame, portsOf } from '../../film.ts';
import type { View } from '../view.ts';
import { words } from '../words/index.ts';
import { revealFresh } from './reveal.ts';

const MOST_LINES = 200;

/** Each output's rows so far, with the time on the clock at which they came. */
export function showOutput({ run, at }: View): void {
  const frames = run.frames.slice(0, at + 1);
  const names = portsOf('output', frames[0]?.steps);
  const section = (
    title: string,
    linesOf: (frame: Frame) => { text: string; isWarning?: boolean }[],
  ): HTMLElement[] => {
    const items = frames.flatMap((frame, index) =>
      linesOf(frame).map(({ text, isWarning }) => {
        const when = element(
          'span',
          '',
          frame.kind === 'end' ? words().end : words().time(frame.now),
        );
        return element(
          'li',
          isWarning ? 'warning' : index === at ? 'fresh' : '',
          when,
          element('samp', '', text),
        );
      }),
    );
    const list = element('ol', 'lines rows', ...items.slice(-MOST_LINES));
    return [
      element('h3', '', title),
      items.length > 0 ? list : element('p', 'none', words().noRows),
    ];
  };
  byId('output').replaceChildren(
    ...names.flatMap((name) =>
      section(name, ({ rows }) => rows.filter(({ output }) => output === name)),
    ),
    ...(frames.some(({ logs }) => logs.length > 0)
      ? section(words().console, ({ logs }) => [...logs])
      : []),
  );
  revealFresh(byId('output'));
}
