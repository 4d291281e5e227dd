import { defineJob } from 'millrace';
import {
  $,
  and,
  type Change,
  call,
  coalesce,
  DataTypes,
  ifThenElse,
  lit,
  StreamTableEnvironment,
  Tumble,
} from 'millrace/table';
import { holds } from './holds.ts';

interface Order {
  user: string;
  ts: number;
  money: number;
  note?: string;
}

defineJob((env) => {
  const tables = StreamTableEnvironment.create(env);
  const stream = env.input<Order>('orders');
  const orders = tables.fromDataStream(stream);
  const names = tables.fromValues({ id: 'ada', name: 'Ada' });

  holds<{ user: string; ts: number; money: number; note: string | null }>()(
    tables.toDataStream(orders),
  );
  holds<{ user: string; at: number }>()(
    tables.toDataStream(tables.fromDataStream(stream, $('user'), $('at').rowtime())),
  );
  holds<{ user: string; ts: number; money: number; note: string | null; at: number }>()(
    tables.toDataStream(tables.fromDataStream(stream, $('at').proctime())),
  );
  holds<{ user: string; double: number; _c2: boolean; size: number | null }>()(
    tables.toDataStream(
      orders.select(
        $('user'),
        $('money').times(2).as('double'),
        $('money').isGreater($('ts')),
        $('note').charLength().as('size'),
      ),
    ),
  );
  holds<{ a: string; b: string | number; c: number | null; d: boolean; e: string[] }>()(
    tables.toDataStream(
      orders.select(
        coalesce($('note'), $('user')).as('a'),
        ifThenElse($('note').isNull(), 'none', $('money')).as('b'),
        $('user').tryCast(DataTypes.INT()).as('c'),
        $('note').isNotNull().as('d'),
        call((user: string) => user.split(' '), $('user')).as('e'),
      ),
    ),
  );
  holds<{ who: string; money: number; big: boolean }>()(
    tables.toDataStream(
      orders
        .addColumns($('money').isGreater(9).as('big'))
        .dropColumns($('ts'), $('note'))
        .renameColumns($('user').as('who')),
    ),
  );
  holds<Change<{ odd: number; rows: number; last: string | null }>>()(
    tables.toChangelogStream(
      orders
        .groupBy($('money').mod(2).as('odd'))
        .select($('odd'), $('*').count().as('rows'), $('note').max().as('last')),
    ),
  );
  const windowed = orders
    .window(Tumble.over(lit(5).seconds()).on($('ts')).as('w'))
    .groupBy($('w'), $('user'));
  holds<{ user: string; end: number; total: number }>()(
    tables.toDataStream(
      windowed.select($('user'), $('w').end().as('end'), $('money').sum().as('total')),
    ),
  );
  holds<Change<{ user: string; id: string | null; name: string | null }>>()(
    tables.toChangelogStream(
      orders.select($('user')).leftOuterJoin(names, $('user').isEqual($('id'))),
    ),
  );
  holds<{ id: string; name: string; n: number }>()(
    tables.toDataStream(names.select($('*'), lit(1).as('n'))),
  );
  tables.fromDataStream(env.input('anything')).select($('whatever').plus(1));
  tables.fromChangelogStream(tables.toChangelogStream(names)).filter($('name').like('A%'));
  tables.fromChangelogStream(env.input('changes')).select($('whatever'));
  holds<Change<{ n: number }>>()(
    tables.toChangelogStream(
      tables
        .fromChangelogStream(
          env.fromElements({ kind: '+I', row: { n: 1 } }, { kind: '-D', row: { n: 1 } }),
        )
        .select($('n').plus(1).as('n')),
    ),
  );
  const steps = env.input<{ step: 'order'; money: number } | { step: 'pay' }>('steps');
  holds<{ step: 'order' | 'pay'; money: number | null }>()(
    tables.toDataStream(tables.fromDataStream(steps).select($('step'), $('money'))),
  );

  // @ts-expect-error
  tables.fromChangelogStream(stream);
  // @ts-expect-error
  tables.fromChangelogStream(tables.toChangelogStream(names), $('nmae'));
  // @ts-expect-error
  orders.select($('mony'));
  // @ts-expect-error
  orders.select($('money').plus($('mony')).as('x'));
  // @ts-expect-error
  orders.filter(and($('money').isGreater(1), $('usr').isNull()));
  // @ts-expect-error
  orders.select($('user')).filter($('money').isNull());
  // @ts-expect-error
  orders.select(call((x: number) => x, $('mony')));
  // @ts-expect-error
  orders.dropColumns($('mony'));
  // @ts-expect-error
  orders.orderBy($('mony').desc());
  // @ts-expect-error
  orders.window(Tumble.over('5s').on($('time')).as('w'));
  // @ts-expect-error
  windowed.select($('v').end());
  // @ts-expect-error
  orders.join(names, $('user').isEqual($('ident')));
  // @ts-expect-error
  tables.fromDataStream(stream, $('mony'));
  // @ts-expect-error
  orders.select('user');
  // @ts-expect-error
  names.unionAll(orders);
});
