// How uPlot draws: in the page's colours, on a UTC axis. It is given none of the user's text.

import uPlot from 'uplot';
import { DAY_MS } from '../../../src/time/duration.ts';
import { compactText, numberText, timeText } from '../text.ts';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const MOST_DOTS = 40;

export type Shape = 'lines' | 'bars';

/** `colours` are the numbers of the theme's series. */
export function chartOptions(
  shape: Shape,
  colours: readonly number[],
): Omit<uPlot.Options, 'width' | 'height'> {
  const style = getComputedStyle(document.body);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`);
  const axis = {
    stroke: colour('quiet'),
    font: `12px ${style.fontFamily}`,
    ticks: { show: false },
  };
  const series = colours.map((number): uPlot.Series => {
    const stroke = colour(`series-${number}`);
    if (shape === 'bars') {
      return {
        fill: stroke,
        width: 0,
        points: { show: false },
        paths: uPlot.paths.bars?.({ size: [0.72, 28] }),
      };
    }
    return { stroke, width: 1.75, points: { show: true, size: 4, fill: stroke, filter: dotsOf } };
  });
  return {
    ms: 1,
    tzDate: (ms) => uPlot.tzDate(new Date(ms), 'Etc/UTC'),
    padding: [10, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: {
      x: { range: ({ data: [starts] }) => timeRange(starts, shape) },
      y: {
        range: (_, least, most) =>
          uPlot.rangeNum(Math.min(0, least), Math.max(0, most) || (least < 0 ? 0 : 1), 0.1, true),
      },
    },
    axes: [
      {
        ...axis,
        size: 48,
        gap: 10,
        space: 72,
        grid: { show: false },
        values: (_, ticks, _axis, _space, stepMs) => tickLabels(ticks, stepMs),
      },
      {
        ...axis,
        size: 50,
        gap: 8,
        space: 36,
        grid: { stroke: colour('rule'), width: 1 },
        values: (_, ticks) => ticks.map(amountLabel),
      },
    ],
    series: [{}, ...series],
  };
}

/** Every point if there are few, and otherwise those that no line reaches. */
function dotsOf({ data }: uPlot, series: number): number[] {
  const values = data[series];
  const isAlone = (at: number): boolean => (values[at - 1] ?? values[at + 1] ?? null) === null;
  return Array.from(values.keys()).filter(
    (at) => values[at] !== null && (values.length <= MOST_DOTS || isAlone(at)),
  );
}

function timeRange(starts: ArrayLike<number>, shape: Shape): uPlot.Range.MinMax {
  const [first, last] = [starts[0], starts[starts.length - 1]];
  if (first === last) return [first - 1000, last + 1000];
  const margin = shape === 'bars' ? (last - first) / (starts.length - 1) / 2 : 0;
  return [first - margin, last + margin];
}

function amountLabel(amount: number): string {
  return Math.abs(amount) < 10_000 ? numberText(amount) : compactText(amount);
}

/** Below a tick goes the larger unit, wherever that changes. */
function tickLabels(ticks: number[], stepMs: number): string[] {
  const parts = ticks.map((ms): [string, string] => {
    const date = new Date(ms);
    const [year, month] = [`${date.getUTCFullYear()}`, MONTHS[date.getUTCMonth()]];
    const day = `${date.getUTCDate()} ${month}`;
    if (stepMs >= 360 * DAY_MS) return [year, ''];
    if (stepMs >= DAY_MS) return [stepMs >= 28 * DAY_MS ? month : day, year];
    const clock = timeText(ms).slice(-8);
    if (stepMs < 1000) return [`${clock}.${Math.floor(date.getUTCMilliseconds() / 100)}`, day];
    return [stepMs < 60_000 ? clock : clock.slice(0, 5), day];
  });
  return parts.map(([small, large], at) =>
    large === parts[at - 1]?.[1] ? small : `${small}\n${large}`,
  );
}
