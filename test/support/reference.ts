// Flink's windows in the plainest way: every window keeps its records, and nothing is shared with
// the engine.

/** Java's order of doubles: -0 is below 0, and NaN above all. */
function compare(a, b) {
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return a === b ? Object.is(b, -0) - Object.is(a, -0) : a < b ? -1 : 1;
}

function rowOf({ key, start, end, records }) {
  const values = records.map(({ money }) => money).filter((money) => money != null);
  const total = values.reduce((a, b) => a + b, 0);
  const sorted = values.toSorted(compare);
  const orNull = (value) => (values.length > 0 ? value : null);
  return {
    key,
    start,
    end,
    n: records.length,
    total: orNull(total),
    least: orNull(sorted[0]),
    most: orNull(sorted.at(-1)),
    mean: orNull(total / values.length),
  };
}

/** Takes `{ user, ts, money }` records. `firedBy[i]` is how many rows the first i + 1 have fired. */
export function referenceWindows(records, { size, slide = size, offset = 0, bound = 0 }) {
  const open = new Map();
  const rows = [];
  const firedBy = [];
  let watermark = -Infinity;
  let late = 0;

  const advance = (to) => {
    if (to <= watermark) return;
    watermark = to;
    const due = [...open].filter(([, { end }]) => end - 1 <= watermark);
    for (const [id, window] of due.sort(([, a], [, b]) => a.end - b.end)) {
      rows.push(rowOf(window));
      open.delete(id);
    }
  };

  for (const record of records) {
    const { user: key, ts } = record;
    let isTaken = false;
    const newest = Math.floor((ts - offset) / slide) * slide + offset;
    for (let start = newest; start > ts - size; start -= slide) {
      if (start + size - 1 <= watermark) continue;
      const id = `${start} ${JSON.stringify(key)}`;
      if (!open.has(id)) open.set(id, { key, start: start + 0, end: start + size, records: [] });
      open.get(id).records.push(record);
      isTaken = true;
    }
    if (!isTaken && ts <= watermark) late++;
    advance(ts - bound - 1);
    firedBy.push(rows.length);
  }
  advance(Infinity);
  return { rows, late, firedBy };
}

/** Flink leaves the order of keys within a window open. */
export function byEndThenKey(rows) {
  const keyed = rows.map((row) => [JSON.stringify(row.key), row]);
  keyed.sort(([a, x], [b, y]) => x.end - y.end || (a < b ? -1 : a > b ? 1 : 0));
  return keyed.map(([, row]) => row);
}
