const MINUTE_MS = 60_000;
const SHOWN = 10;

/** By minute. A window's later result takes the place of its early ones. */
const visitors = /** @type {Map<number, number>} */ (new Map());
const pages = /** @type {Map<number, Map<string, number>>} */ (new Map());
const sessions = /** @type {{ start: number, lengthMs: number, views: number }[]} */ ([]);

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {number} time */
const clock = (time) => new Date(time).toLocaleTimeString([], { timeStyle: 'short' });

/**
 * Strangers choose the names of pages, so they are only ever appended as text.
 * @param {string} id
 * @param {(string | number | Node)[][]} rows
 */
function fill(id, rows) {
  const body = /** @type {HTMLTableSectionElement} */ (element(id));
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const cell of cells)
      row.insertCell().append(typeof cell === 'number' ? cell.toLocaleString() : cell);
  }
}

function draw() {
  // The job's clock may be ahead of this one.
  const now = Math.max(Date.now() - (Date.now() % MINUTE_MS), ...visitors.keys());
  const minutes = Array.from({ length: SHOWN }, (_, back) => now - back * MINUTE_MS);
  for (const byMinute of [visitors, pages])
    for (const minute of byMinute.keys()) if (!minutes.includes(minute)) byMinute.delete(minute);

  const max = Math.max(1, ...visitors.values());
  fill(
    'visitors',
    minutes.map((minute) => {
      const value = visitors.get(minute) ?? 0;
      return [
        clock(minute),
        value,
        Object.assign(document.createElement('meter'), { max, value, ariaHidden: 'true' }),
      ];
    }),
  );

  const totals = new Map();
  for (const byPage of pages.values())
    for (const [page, views] of byPage) totals.set(page, (totals.get(page) ?? 0) + views);
  const busiest = [...totals].sort(([, a], [, b]) => b - a).slice(0, SHOWN);
  fill(
    'pages',
    busiest.map(([page, total]) => [page, pages.get(now)?.get(page) ?? 0, total]),
  );

  sessions.splice(SHOWN);
  fill(
    'sessions',
    sessions.map(({ start, lengthMs, views }) => [
      clock(start),
      Math.round(lengthMs / MINUTE_MS),
      views,
    ]),
  );
}

/**
 * @template Row
 * @param {string} output
 * @param {(row: Row) => unknown} take
 */
function follow(output, take) {
  const events = new EventSource(`outputs/${output}`);
  events.onopen = () => element('state').replaceChildren('Live');
  events.onmessage = ({ data }) => {
    JSON.parse(data).rows.forEach(take);
    draw();
  };
  events.onerror = () => {
    element('state').replaceChildren('Connecting…');
    // The browser goes on from its last event by itself, unless it was refused.
    if (events.readyState !== EventSource.CLOSED) return;
    if (output === 'sessions') sessions.length = 0;
    setTimeout(follow, 5000, output, take);
  };
}

follow('visitors', (/** @type {{ start: number, visitors: number }} */ row) =>
  visitors.set(row.start, row.visitors),
);
follow(
  'pages',
  (/** @type {{ key: string, start: number, views: number }} */ { key, start, views }) =>
    pages.set(start, (pages.get(start) ?? new Map()).set(key, views)),
);
follow('sessions', (/** @type {(typeof sessions)[0]} */ session) => sessions.unshift(session));
setInterval(draw, 5000);
draw();

element('snippet').append(`<script src="${new URL('beacon.js', location.href)}" defer></script>`);
element('sample').onclick = () => {
  const some = (/** @type {number} */ count) => Math.floor(Math.random() ** 2 * count);
  const views = Array.from({ length: 20 }, () => ({
    page: ['/', '/pricing', '/docs', '/blog', '/about'][some(5)],
    visitor: `sample ${some(30)}`,
  }));
  navigator.sendBeacon('inputs/views?format=json', JSON.stringify(views));
};
