// Eight of Nexmark's queries. java/bench/NexmarkJobs.java has the same for Flink.

import {
  type AggregateFunction,
  type Collector,
  count,
  type DataStream,
  type DurationLike,
  EventTimeSessionWindows,
  KeyedCoProcessFunction,
  type KeyedProcessContext,
  type ListState,
  ListStateDescriptor,
  SlidingEventTimeWindows,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';
import { type Auction, type Bid, bids, type Person, peopleAndAuctions } from './nexmark-events.ts';
import { timedInput, type Work, work } from './work.ts';

type Env = StreamExecutionEnvironment;

interface Offer {
  name: string;
  city: string;
  state: string;
  auction: number;
}

/** Pairs each auction with its seller, whichever comes first. */
class SellerJoin extends KeyedCoProcessFunction<number, Person, Auction, Offer> {
  #seller!: ValueState<Person>;
  #waiting!: ListState<number>;

  override open(): void {
    this.#seller = this.getRuntimeContext().getState(new ValueStateDescriptor('seller'));
    this.#waiting = this.getRuntimeContext().getListState(new ListStateDescriptor('waiting'));
  }

  processElement1(seller: Person, _: KeyedProcessContext<number>, out: Collector<Offer>): void {
    this.#seller.update(seller);
    for (const auction of this.#waiting.get()) out.collect(offer(seller, auction));
    this.#waiting.clear();
  }

  processElement2({ id }: Auction, _: KeyedProcessContext<number>, out: Collector<Offer>): void {
    const seller = this.#seller.value();
    if (seller) out.collect(offer(seller, id));
    else this.#waiting.add(id);
  }
}

function offer({ name, city, state }: Person, auction: number): Offer {
  return { name, city, state, auction };
}

/** The records with the highest score in each tumbling window, ties included. */
function highest<T>(
  stream: DataStream<T>,
  size: DurationLike,
  score: (record: T) => number,
): DataStream<T> {
  const add = (record: T, best: T[]): T[] => {
    if (best.length === 0 || score(record) > score(best[0])) return [record];
    if (score(record) === score(best[0])) best.push(record);
    return best;
  };
  const leaders: AggregateFunction<T, T[], T[]> = {
    createAccumulator: () => [],
    add,
    getResult: (best) => best,
  };
  return stream
    .windowAll(TumblingEventTimeWindows.of(size))
    .aggregate(leaders)
    .flatMap((best) => best.values());
}

const passThrough = (env: Env) => env.input<Bid>('bids');

const inEuros = (env: Env) =>
  env.input<Bid>('bids').map(({ auction, bidder, price, ts }) => {
    return { auction, bidder, price: Math.floor((price * 908) / 1000), ts };
  });

const chosenAuctions = (env: Env) =>
  env
    .input<Bid>('bids')
    .filter((bid) => bid.auction % 123 === 0)
    .map(({ auction, price }) => ({ auction, price }));

const localOffers = (env: Env) =>
  env
    .input<Person>('people')
    .filter(({ state }) => state === 'OR' || state === 'ID' || state === 'CA')
    .connect(env.input<Auction>('auctions').filter(({ category }) => category === 10))
    .keyBy('id', 'seller')
    .process(new SellerJoin());

function hotAuctions(env: Env) {
  const counts = timedInput<Bid>(env, 'bids')
    .keyBy('auction')
    .window(SlidingEventTimeWindows.of('10s', '2s'))
    .aggregate({ count: count() });
  return highest(counts, '2s', (row) => row.count);
}

const highestBids = (env: Env) => highest(timedInput<Bid>(env, 'bids'), '10s', (bid) => bid.price);

const newSellers = (env: Env) =>
  timedInput<Person>(env, 'people')
    .coGroup(timedInput<Auction>(env, 'auctions'))
    .where('id')
    .equalTo('seller')
    .window(TumblingEventTimeWindows.of('10s'))
    .apply((people, auctions, out: Collector<{ id: number; name: string; start: number }>) => {
      if (auctions.length === 0) return;
      for (const { id, name, ts } of people) out.collect({ id, name, start: ts - (ts % 10_000) });
    });

const bidderSessions = (env: Env) =>
  timedInput<Bid>(env, 'bids')
    .keyBy('bidder')
    .window(EventTimeSessionWindows.withGap('10s'))
    .aggregate({ count: count() });

export const NEXMARK_WORKS: Work[] = [
  work('q0', bids, passThrough, (row) => row.price),
  work('q1', bids, inEuros, (row) => row.price),
  work('q2', bids, chosenAuctions, (row) => row.price),
  work('q3', peopleAndAuctions, localOffers, (row) => row.auction),
  work('q5', bids, hotAuctions, (row) => row.count),
  work('q7', bids, highestBids, (row) => row.price),
  work('q8', peopleAndAuctions, newSellers, (row) => row.id),
  work('q11', bids, bidderSessions, (row) => row.count),
];
