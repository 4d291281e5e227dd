// A JavaScript engine specialises each place in the code on what it has met there. One place that
// read every field and called every lambda would meet too much, and be several times slower than a
// user's own loop. So the first few selectors get a place each, and only the rest share one.

import type { Selector } from './selector.ts';

const OWN_SITES = 8;
const fieldSites = new Map<string, number>();
/** By source text, because each start of a job makes its lambdas anew. */
const lambdaSites = new Map<string, number>();

export function siteOf(selector: Selector): number {
  const sites = typeof selector === 'string' ? fieldSites : lambdaSites;
  const text = typeof selector === 'string' ? selector : Function.prototype.toString.call(selector);
  if (sites.size < OWN_SITES && !sites.has(text)) sites.set(text, sites.size);
  return sites.get(text) ?? OWN_SITES;
}

export function readAt(site: number, name: string, given: unknown): unknown {
  const record = given as Record<string, unknown> | null | undefined;
  if (record === null || record === undefined) return undefined;
  if (site === 0) return record[name];
  if (site === 1) return record[name];
  if (site === 2) return record[name];
  if (site === 3) return record[name];
  if (site === 4) return record[name];
  if (site === 5) return record[name];
  if (site === 6) return record[name];
  if (site === 7) return record[name];
  return record[name];
}

export function callAt(
  site: number,
  lambda: (record: unknown) => unknown,
  record: unknown,
): unknown {
  if (site === 0) return lambda(record);
  if (site === 1) return lambda(record);
  if (site === 2) return lambda(record);
  if (site === 3) return lambda(record);
  if (site === 4) return lambda(record);
  if (site === 5) return lambda(record);
  if (site === 6) return lambda(record);
  if (site === 7) return lambda(record);
  return lambda(record);
}
