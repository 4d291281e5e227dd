// Keeps events and their labels from hiding one another.

import type { Box } from './drawing.ts';

const RADIUS = 9;
/** Events at the very same place are fanned out by this much. */
const FAN = 5;

export interface Spot {
  readonly x: number;
  readonly y: number;
  readonly labelWidth: number;
}

export interface Place {
  readonly x: number;
  readonly y: number;
  readonly side: 'right' | 'left';
  /** Its label has no room, and shows only on demand. */
  readonly isCrowded: boolean;
  /** What the dot and its label cover. */
  readonly box: Box;
}

export function placesOf(spots: readonly Spot[], bounds: Pick<Box, 'left' | 'right'>): Place[] {
  const fanned = spots.map((spot, at) => {
    const twins = spots.slice(0, at).filter(({ x, y }) => x === spot.x && y === spot.y);
    const inwards = spot.x > (bounds.left + bounds.right) / 2 ? -FAN : FAN;
    return { ...spot, x: spot.x + twins.length * inwards };
  });
  const taken = fanned.map(({ x, y }) => boxAround(x, y, RADIUS - 2, RADIUS - 2));
  return fanned.map(({ x, y, labelWidth }) => {
    const reach = RADIUS + 3 + labelWidth;
    const sides = [
      { side: 'right', label: boxAround(x, y, -RADIUS, reach) },
      { side: 'left', label: boxAround(x, y, reach, -RADIUS) },
    ] as const;
    const within = sides.filter(
      ({ label }) => label.left >= bounds.left && label.right <= bounds.right,
    );
    const free = within.find(({ label }) => !taken.some((other) => overlap(label, other)));
    const { side } = free ?? within[0] ?? sides[0];
    const reachTo = (way: string): number => (free?.side === way ? reach : RADIUS);
    if (free) taken.push(free.label);
    return {
      x,
      y,
      side,
      isCrowded: !free,
      box: boxAround(x, y, reachTo('left'), reachTo('right')),
    };
  });
}

export function overlap(a: Box, b: Box): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function boxAround(x: number, y: number, toLeft: number, toRight: number): Box {
  return { left: x - toLeft, right: x + toRight, top: y - RADIUS + 3, bottom: y + RADIUS - 3 };
}
