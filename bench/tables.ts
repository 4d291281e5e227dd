// Figures as Markdown.

import type { Figure } from './row.ts';

export const RATES_HEAD = `Rates are millions a second: the median, and in brackets the range of the middle half.

| Work | Host | Keys | Rows | Millrace | Beside | Its rate | Ratio |
|---|---|--:|--:|--:|---|--:|--:|`;

export const READINGS_HEAD = `| Measure | Keys | Millrace | Beside | Its figure |
|---|--:|--:|---|--:|`;

export function rateLine(figure: Figure): string {
  const { work, host = 'Node', keys, rows = [], rival = '', ratio } = figure;
  const [ours, theirs] = amounts(figure);
  const rowCounts = [...new Set(rows)].map(grouped).join(' / ');
  return line(work, host, grouped(keys), rowCounts, ours, rival, theirs, ratio ? times(ratio) : '');
}

export function readingLine(figure: Figure): string {
  const [ours, theirs] = amounts(figure);
  return line(figure.work, grouped(figure.keys), ours, figure.rival ?? '', theirs);
}

export function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 0.995 ? 2 : ratio < 9.95 ? 1 : 0)}x`;
}

export function grouped(count?: number): string {
  return count?.toLocaleString('en') ?? '';
}

function amounts({ ours, theirs, unit, spreads }: Figure): string[] {
  return [ours, theirs].map((value, side) => {
    if (value === undefined) return '';
    const amount = unit ? `${Number(value.toPrecision(3))} ${unit}` : value.toFixed(2);
    return side < spreads.length ? `${amount} (${Math.round(spreads[side] * 100)}%)` : amount;
  });
}

function line(...cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}
