// The job in RxJS: a group for each window, which ends when the watermark passes it. Within a
// window, keys are either groups too, which is the usual way, or entries of a Map, which is faster.

import {
  filter,
  first,
  from,
  type GroupedObservable,
  groupBy,
  map,
  mergeMap,
  type Observable,
  reduce,
  Subject,
  type Subscription,
  tap,
  toArray,
} from 'rxjs';
import type { Order } from '../../examples/spend/job.ts';
import { SIZE_MS } from '../events.ts';
import type { Take } from '../race.ts';
import { isClosed, Totals } from './window-loop.ts';

type RowsOf = (window: Observable<Order>, start: number) => Observable<Totals[]>;

/**
 * Not `mergeMap` and `reduce`: each inner stream that ends is spliced out of an array of them all,
 * which at 100,000 keys takes far longer than the job.
 */
export const groupForEachKey: RowsOf = (window, start) =>
  window.pipe(
    groupBy((order) => order.user),
    map((orders) => {
      const row = new Totals(orders.key, start);
      orders.subscribe((order) => row.add(order.money));
      return row;
    }),
    toArray(),
  );

export const mapOfKeys: RowsOf = (window, start) =>
  window.pipe(
    reduce((rows, { user, money }) => {
      const row = rows.get(user);
      if (row === undefined) return rows.set(user, new Totals(user, start).add(money));
      row.add(money);
      return rows;
    }, new Map<string, Totals>()),
    map((rows) => [...rows.values()]),
  );

/** It has run to its end when it returns, since an array is a synchronous source. */
export function rxjsWindows(orders: readonly Order[], rowsOf: RowsOf, take: Take): Subscription {
  const progress = new Subject<number>();
  let latest = -Infinity;
  const slotOf = (order: Order): number => Math.floor(order.ts / SIZE_MS);
  const closing = ({ key }: GroupedObservable<number, Order>): Observable<number> =>
    progress.pipe(first((time) => isClosed(key * SIZE_MS, time)));

  return from(orders)
    .pipe(
      tap(({ ts }) => {
        if (ts <= latest) return;
        latest = ts;
        progress.next(ts);
      }),
      filter((order) => !isClosed(slotOf(order) * SIZE_MS, latest)),
      groupBy(slotOf, { duration: closing }),
      mergeMap((window) => rowsOf(window, window.key * SIZE_MS)),
    )
    .subscribe(take);
}
