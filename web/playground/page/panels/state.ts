import type { StepSnapshot } from 'millrace/testing';
import { byId, element } from '../../../common/dom.ts';
import type { Frame } from '../../film.ts';
import { isEndless } from '../analysis.ts';
import { spanOf } from '../labels.ts';
import { coloured } from '../svg.ts';
import type { View } from '../view.ts';
import { words } from '../words/index.ts';
import { revealFresh } from './reveal.ts';

/** A key's state, or that of a subtask. */
interface Holding {
  readonly step: string;
  readonly owner: string;
  readonly key: unknown;
  readonly place: string;
  readonly lines: readonly (readonly [name: string, value: string])[];
}

export function showState({ run, at, palette }: View): void {
  const isDead = run.frames[at]?.kind === 'crash';
  const holdings = isDead ? [] : holdingsIn(run.frames[at]);
  const idOf = ({ step, owner }: Holding, line: readonly string[]): string =>
    JSON.stringify([step, owner, line]);
  const old = new Set(
    holdingsIn(run.frames[at - 1]).flatMap((one) => one.lines.map((line) => idOf(one, line))),
  );
  const parts = holdings.flatMap((holding, index) => {
    const { step, owner, key, place, lines } = holding;
    const items = lines.map((line) =>
      element(
        'li',
        old.has(idOf(holding, line)) ? '' : 'fresh',
        element('span', '', line[0]),
        ' ',
        line[1],
      ),
    );
    return [
      ...(step === holdings[index - 1]?.step ? [] : [element('h3', '', step)]),
      coloured(
        element('p', 'owner', owner, ' ', element('small', '', place)),
        palette.colourOf(key),
      ),
      element('ul', 'lines', ...items),
    ];
  });
  const none = element('p', isDead ? 'none dead' : 'none', isDead ? words().dead : words().noState);
  byId('state').replaceChildren(...(parts.length > 0 ? parts : [none]));
  revealFresh(byId('state'));
}

function holdingsIn(frame: Frame | undefined): Holding[] {
  return (frame?.steps ?? []).flatMap(holdingsOf).filter(({ lines }) => lines.length > 0);
}

function holdingsOf({ name: step, subtasks }: StepSnapshot): Holding[] {
  const say = words();
  const linesOf = (state: object): [string, string][] => Object.entries(state);
  return subtasks.flatMap(({ state, keys }, index) => [
    { step, owner: say.subtask(index), key: undefined, place: '', lines: linesOf(state) },
    ...keys.map(({ key, keyGroup, state, windows, timers }) => ({
      step,
      owner: `${key ?? say.allRecords}`,
      key,
      place: subtasks.length > 1 ? `${say.keyGroup(keyGroup)} · ${say.subtask(index)}` : '',
      lines: [
        ...linesOf(state),
        ...windows.flatMap((window): [string, string][] => [
          [isEndless({ window }) ? say.endless : spanOf(window), `${window.contents ?? say.empty}`],
          ...linesOf(window.state),
        ]),
        ...timers.map(({ domain, time }): [string, string] => [
          say.timer(domain === 'EVENT_TIME', time),
          '',
        ]),
      ],
    })),
  ]);
}
