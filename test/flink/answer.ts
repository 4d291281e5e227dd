// What a job gave, in the one form that both engines' rows are put in.

/** A key, the row's timestamp, the last watermark before it, and then what the function gave. */
export type Row = unknown[];

/** Each output that had rows, with spaces between rows and commas between cells; or the failure. */
export type Answer = { outputs: Record<string, string>; error?: never } | { error: string };

function cellText(cell: unknown) {
  // JSON has no infinities, so Flink's arrive as text.
  return Object.is(cell, -0) ? '-0' : String(cell).replace('Infinity', 'inf');
}

export function answerOf(outputs: Record<string, Row[]>): Answer {
  const texts = Object.entries(outputs).map(([name, rows]) => [
    name,
    rows.map((row) => row.map(cellText).join(',')).join(' '),
  ]);
  return { outputs: Object.fromEntries(texts) };
}

export const rowsOf = (text: string) => text.split(' ').map((row) => row.split(','));
