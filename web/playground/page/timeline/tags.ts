// The tags on the timeline that show results, each as near to its cause as there is room.

import { element } from '../../../common/dom.ts';
import { portsOf } from '../../film.ts';
import { shortened } from '../../show.ts';
import type { Run } from '../analysis.ts';
import { plainRowsOf } from '../causes.ts';
import type { Palette } from '../labels.ts';
import { coloured } from '../svg.ts';
import type { Box, Drawing } from './drawing.ts';
import { overlap } from './places.ts';
import type { Scale } from './scale.ts';

const MOST_IN_A_FRAME = 12;
const GAP = 3;

interface Tag {
  readonly frame: number;
  readonly text: string;
  readonly colour: string;
  readonly y: number;
  /** Where its right edge should be, or its left. */
  readonly x: number;
  readonly side: 'right' | 'left';
}

export function tagsOf(run: Run, drawing: Drawing, scale: Scale, palette: Palette): Tag[] {
  const firings = run.windows.flatMap((life) =>
    life.firings.map(
      (firing): Tag => ({
        frame: firing.frame,
        text: firing.results.map(({ brief }) => brief).join(', ') || '∅',
        colour: palette.colourOf(life.key),
        y: drawing.yOf(firing),
        x: drawing.boxOf(life).right - 2 * GAP,
        side: 'right',
      }),
    ),
  );
  const hasSeveral = portsOf('output', run.frames[0]?.steps).length > 1;
  return run.frames.flatMap((shown, frame) => {
    const { now, event } = shown;
    const own = firings.filter((tag) => tag.frame === frame);
    const x = scale.x(run.scene.events[event ?? -1]?.ts ?? now);
    const y = drawing.yOf({ frame, now });
    const plain = plainRowsOf(shown).map(({ output, brief }): Tag => {
      const text = hasSeveral ? `${output}: ${brief}` : brief;
      return { frame, text, colour: 'var(--quiet)', y, x, side: 'left' };
    });
    return [...own, ...plain].slice(0, MOST_IN_A_FRAME);
  });
}

/** `taken` is what they must not cover. One for which there is no room is left to the output panel. */
export function placeTags(
  layer: HTMLElement,
  tags: readonly Tag[],
  scale: Scale,
  taken: Box[],
): void {
  const made = tags.map(({ text, colour, frame }) => {
    const tag = coloured(element('span', 'tag', shortened(text, 30)), colour);
    tag.dataset.frame = `${frame}`;
    return tag;
  });
  layer.replaceChildren(...made);
  const sizes = made.map(({ offsetWidth, offsetHeight }) => [offsetWidth, offsetHeight]);
  for (const [at, { x, y, side }] of tags.entries()) {
    const [width, height] = sizes[at];
    const wanted = side === 'right' ? x - width : x;
    const lefts = [wanted, scale.left, scale.right - width];
    for (const { left, right } of taken) lefts.push(right + GAP, left - GAP - width);
    // Going the other way would put it before its cause.
    const costOf = (left: number): number =>
      Math.abs(left - wanted) * (side === 'left' && left < wanted ? 9 : 1);
    const box = [0, height + 1, -height - 1]
      .flatMap((shift) => {
        const top = y - height / 2 + shift;
        return lefts
          .toSorted((a, b) => costOf(a) - costOf(b))
          .map((left) => ({ left, right: left + width, top, bottom: top + height }));
      })
      .find((one) => isWithin(one, scale) && !taken.some((other) => overlap(one, other)));
    if (box) {
      taken.push(box);
      made[at].style.translate = `${box.left}px ${box.top}px`;
    } else {
      made[at].remove();
    }
  }
}

function isWithin({ left, right, top }: Box, scale: Scale): boolean {
  return left >= scale.left && right <= scale.right && top < scale.end;
}
