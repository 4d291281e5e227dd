// Made-up orders as NDJSON. Most are a little out of order, a few are very late, and a few are broken.

const CITIES = ['Tokyo', 'London', 'São Paulo', 'Lagos', 'Berlin', 'Mumbai', 'Toronto', 'Sydney'];
const PRODUCTS = ['coffee', 'tea', 'cocoa', 'bread', 'cake'];
const GAP_MS = 2;
const JITTER_MS = 800;
const LATE_EVERY_MS = 3000;
const BROKEN_EVERY_MS = 11_000;

/** The orders that arrive in a stretch of time. */
export function feedLines(fromMs: number, toMs: number): string {
  let lines = '';
  for (let now = Math.ceil(fromMs / GAP_MS) * GAP_MS; now < toMs; now += GAP_MS) {
    const delayMs =
      now % LATE_EVERY_MS === 0 ? 8000 + Math.random() * 12_000 : Math.random() * JITTER_MS;
    const isBroken = now % BROKEN_EVERY_MS === 0;
    const isPlanned = isBroken || now % LATE_EVERY_MS === 0;
    if (!isPlanned && Math.random() > 0.75 + 0.25 * Math.sin(now / 6000)) continue;
    const order = {
      time: new Date(now - delayMs).toISOString(),
      city: cityAt(now),
      product: PRODUCTS[Math.floor(Math.random() * PRODUCTS.length)],
      amount: Math.round(300 + 600 * Math.exp(2 * Math.random() * Math.random())) / 100,
    };
    lines += `${isBroken ? brokenLine(order, now / BROKEN_EVERY_MS) : JSON.stringify(order)}\n`;
  }
  return lines;
}

/** Each city has its own tide of demand. */
function cityAt(now: number): string {
  const weights = CITIES.map(
    (_, rank) => (1 + 0.45 * Math.sin(now / (7000 + 1900 * rank) + rank)) / (rank + 1.5),
  );
  let draw = Math.random() * weights.reduce((total, weight) => total + weight);
  for (const [rank, weight] of weights.entries()) {
    draw -= weight;
    if (draw < 0) return CITIES[rank];
  }
  return CITIES[0];
}

function brokenLine(order: object, turn: number): string {
  if (turn % 3 === 0) return JSON.stringify(order).slice(0, 48);
  return JSON.stringify({
    ...order,
    ...(turn % 3 === 1 ? { time: 'just now' } : { amount: 'free' }),
  });
}
