// Every kind of table step, on a stream of `{ key, ts, value }` with event time.

import { $, and, Session, Slide, StreamTableEnvironment } from 'millrace/table';

/** Each key's changes come in one order at any parallelism, since no step here mixes keys that fire together. */
export function tableChanges(env, stream) {
  const tables = StreamTableEnvironment.create(env);
  const events = tables.fromDataStream(stream, $('key'), $('ts'), $('value'));
  const others = events.filter($('value').mod(3).isEqual(0)).as('other', 'at', 'mark');
  const totals = events
    .groupBy($('key'))
    .select(
      $('key'),
      $('value').times(2).sum().as('total'),
      $('value').count().distinct().as('kinds'),
    );
  const perWindow = (window, result) =>
    events
      .window(window.on($('ts')).as('w'))
      .groupBy($('w'), $('key'))
      .select($('key'), $('w').end(), result);
  const queries = [
    totals.groupBy($('kinds')).select($('kinds'), $('total').min(), $('total').avg()),
    totals.select($('total')).orderBy($('total').desc()).fetch(3),
    totals.fullOuterJoin(others.select($('mark')).distinct(), $('kinds').isEqual($('mark'))),
    events.leftOuterJoin(
      others,
      and($('key').isEqual($('other')), $('at').between($('ts').plus(1), $('ts').plus(6))),
    ),
    perWindow(Slide.over(8).every(4), $('value').plus(1).max()),
    perWindow(Session.withGap(5), $('value').sum().distinct()),
  ];
  const streams = queries.map((table, query) =>
    tables.toChangelogStream(table).map((change) => ({ query, ...change })),
  );
  return streams[0].union(...streams.slice(1));
}
