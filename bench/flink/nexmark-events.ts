// Nexmark's auction site, seeded: 10,000 events to a second of event time, in order. Of every 50,
// one is a person, three are auctions and 46 are bids. Records have no padding.

import { seededBelow } from './random.ts';
import { FIRST_TIME, type Slice, sliced } from './work.ts';

const EVENTS_PER_MS = 10;
const AUCTIONS_PER_CYCLE = 3;
const BIDS_PER_CYCLE = 46;
const CYCLE_EVENTS = 1 + AUCTIONS_PER_CYCLE + BIDS_PER_CYCLE;

const FIRST_ID = 1000;
const ACTIVE_PEOPLE = 1000;
const OPEN_AUCTIONS = 100;
/** One id in so many is hot, until the next such id exists. */
const HOT_EVERY = 100;
/** An event may name an id this far ahead, so a join must keep both of its sides. */
const ID_LEAD = 10;

const GIVEN_NAMES = ['Ada', 'Bruno', 'Chen', 'Dara', 'Emil', 'Farah', 'Goran', 'Hana'];
const FAMILY_NAMES = ['Ito', 'Jansen', 'Kaya', 'Lopez', 'Moreau', 'Novak', 'Okafor'];
const PLACES = [
  ['Tucson', 'AZ'],
  ['Fresno', 'CA'],
  ['Nampa', 'ID'],
  ['Salem', 'OR'],
  ['Tacoma', 'WA'],
  ['Casper', 'WY'],
];

export interface Person {
  id: number;
  name: string;
  city: string;
  state: string;
  ts: number;
}

export interface Auction {
  id: number;
  seller: number;
  category: number;
  ts: number;
}

export interface Bid {
  auction: number;
  bidder: number;
  price: number;
  ts: number;
}

type Below = (limit: number) => number;

const timeOf = (cycle: number, place: number): number =>
  FIRST_TIME + Math.floor((cycle * CYCLE_EVENTS + place) / EVENTS_PER_MS);

function idNear(below: Below, newest: number, active: number, hotPercent: number): number {
  if (below(100) < hotPercent) return FIRST_ID + newest - (newest % HOT_EVERY);
  return FIRST_ID + newest + ID_LEAD - below(Math.min(newest + 1, active) + ID_LEAD);
}

/** The site's bids alone. Prices run from a dollar to a million, evenly over the powers of ten. */
export function bids(eventCount: number): Slice[] {
  const below = seededBelow();
  const events = Array.from({ length: eventCount }, (_, index): Bid => {
    const cycle = Math.floor(index / BIDS_PER_CYCLE);
    return {
      auction: idNear(below, (cycle + 1) * AUCTIONS_PER_CYCLE - 1, OPEN_AUCTIONS, 50),
      bidder: idNear(below, cycle, ACTIVE_PEOPLE, 75),
      price: Math.round(10 ** (2 + below(6_000_000) / 1_000_000)),
      ts: timeOf(cycle, 1 + AUCTIONS_PER_CYCLE + (index % BIDS_PER_CYCLE)),
    };
  });
  return sliced(events, () => 'bids');
}

/** The site's people and auctions alone, for the queries that read no bids. */
export function peopleAndAuctions(eventCount: number): Slice[] {
  const below = seededBelow();
  const events = Array.from({ length: eventCount }, (_, index): Person | Auction => {
    const cycle = Math.floor(index / (1 + AUCTIONS_PER_CYCLE));
    const place = index % (1 + AUCTIONS_PER_CYCLE);
    const ts = timeOf(cycle, place);
    if (place > 0) {
      const id = FIRST_ID + cycle * AUCTIONS_PER_CYCLE + place - 1;
      return { id, seller: idNear(below, cycle, ACTIVE_PEOPLE, 75), category: 10 + below(5), ts };
    }
    const name = [GIVEN_NAMES, FAMILY_NAMES].map((names) => names[below(names.length)]).join(' ');
    const [city, state] = PLACES[below(PLACES.length)];
    return { id: FIRST_ID + cycle, name, city, state, ts };
  });
  return sliced(events, (event) => ('seller' in event ? 'auctions' : 'people'));
}
