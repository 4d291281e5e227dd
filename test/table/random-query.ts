// A seed makes a query twice over: as SQL, and as a function of the input tables.

import * as t from 'millrace/table';
import { diceOf } from '../simulation/scenario.ts';

const { $, lit } = t;
/** Texts that differ in their order by UTF-16 and by code point are among them. */
const TEXTS = ['', 'a', 'b', 'ab', 'B', 'é', 'ｂ', '😀'];
const NUMBERS = [-2, -1, 0, 1, 2, 3, 0.5, 7];
export const INPUTS = ['a', 'b', 'changing'];
export const BOUND_MS = 6;

/** Every input has these, and all but the one that changes have a time `ts`. */
export function eventsOf(seed, length) {
  const { pick, below } = diceOf(seed ^ 0x5555);
  const live = [];
  const maybe = (choices) => (below(5) === 0 ? null : pick(choices));
  return Array.from({ length }, (_, index) => {
    const input = pick(INPUTS);
    const row = { k: maybe([0, 1, 2]), n: maybe(NUMBERS), s: maybe(TEXTS) };
    if (input !== 'changing') return [input, { ...row, ts: 10 + index - below(BOUND_MS) }];
    if (live.length > 0 && below(3) === 0)
      return [input, { kind: pick(['-U', '-D']), row: live.splice(below(live.length), 1)[0] }];
    live.push(row);
    return [input, { kind: pick(['+I', '+U']), row }];
  });
}

export function queryOf(seed) {
  const { pick, below } = diceOf(seed);
  let names = 0;
  const fresh = () => `c${names++}`;
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make);

  /** An expression is [its SQL, itself]. */
  function expression(type, columns, depth = 2) {
    const own = Object.keys(columns).filter((name) => columns[name] === type);
    const [number, text, truth] = ['number', 'text', 'truth'].map(
      (one) => () => expression(one, columns, depth - 1),
    );
    const same = () => expression(type, columns, depth - 1);
    const method =
      (name, sql, ...makers) =>
      () => {
        const [first, ...rest] = makers.map((make) => make());
        const all = [first, ...rest];
        return [
          `(${sql.replace(/#(\d)/g, (_, at) => all[at][0])})`,
          first[1][name](...rest.map(([, one]) => one)),
        ];
      };
    const constant = (value) => () => [
      typeof value === 'string'
        ? `'${value}'`
        : `(${value})::${typeof value === 'number' ? 'DOUBLE' : 'BOOLEAN'}`,
      lit(value),
    ];
    if (depth <= 0 || below(4) === 0) {
      if (own.length > 0 && below(5) > 0) return ((name) => [name, $(name)])(pick(own));
      if (type === 'truth' && depth > -1) return method('isLess', '#0 < #1', number, number)();
      return constant(pick({ number: NUMBERS, text: TEXTS, truth: [true, false] }[type]))();
    }
    const operand = pick([number, number, text]);
    const comparisons = {
      isEqual: '=',
      isNotEqual: '<>',
      isLess: '<',
      isLessOrEqual: '<=',
      isGreater: '>',
      isGreaterOrEqual: '>=',
    };
    const forms = {
      number: [
        ...Object.entries({ plus: '+', minus: '-', times: '*' }).map(([name, sign]) =>
          method(name, `#0 ${sign} #1`, number, number),
        ),
        method('dividedBy', '#0 / #1', number, constant(2)),
        method('mod', '#0 % #1', number, constant(3)),
        ...['abs', 'floor', 'ceil'].map((name) => method(name, `${name}(#0)`, number)),
        method('round', 'round(#0)', number),
        method('charLength', 'length(#0)::DOUBLE', text),
        method('position', 'instr(#1, #0)::DOUBLE', constant('b'), text),
      ],
      text: [
        method('concat', '#0 || #1', text, text),
        method('upperCase', 'upper(#0)', text),
        method(
          'substring',
          'substring(#0, #1::INT, #2::INT)',
          text,
          constant(pick([1, 2])),
          constant(pick([0, 1, 2])),
        ),
        method('replace', 'replace(#0, #1, #2)', text, constant('a'), text),
      ],
      truth: [
        ...Object.entries(comparisons).map(([name, sign]) =>
          method(name, `#0 ${sign} #1`, operand, operand),
        ),
        method('and', '#0 AND #1', truth, truth),
        method('or', '#0 OR #1', truth, truth),
        method('not', 'NOT #0', truth),
        method('isNull', '#0 IS NULL', pick([number, text, truth])),
        method('isNotTrue', '#0 IS NOT TRUE', truth),
        method('between', '#0 BETWEEN #1 AND #2', operand, operand, operand),
        method('in', '#0 IN (#1, #2)', operand, operand, operand),
        method('like', '#0 LIKE #1', text, constant(pick(['%b', '_', 'a%', '%_b%']))),
      ],
    }[type];
    const conditional = () => {
      const [a, b, c] = [truth(), same(), same()];
      return [`(CASE WHEN ${a[0]} THEN ${b[0]} ELSE ${c[0]} END)`, t.ifThenElse(a[1], b[1], c[1])];
    };
    return pick([...forms, conditional, method('ifNull', 'coalesce(#0, #1)', same, same)])();
  }

  /** An item is [name, type, SQL, expression]. */
  const item = (columns, type = pick(['number', 'number', 'text', 'truth']), depth = 2) => [
    fresh(),
    type,
    ...expression(type, columns, depth),
  ];
  const columnsOf = (items) => Object.fromEntries(items.map(([name, type]) => [name, type]));
  const sqlOf = (items) => items.map(([name, , sql]) => `${sql} AS ${name}`).join(', ');
  const named = (items) => items.map(([name, , , one]) => one.as(name));

  function call(columns) {
    const statistic = pick(['count', 'sum', 'avg', 'min', 'max', 'min', 'max']);
    const type =
      statistic === 'sum' || statistic === 'avg' ? 'number' : pick(['number', 'number', 'text']);
    const [sql, arg] = expression(type, columns, 1);
    const isDistinct = below(5) === 0;
    const plain = (type === 'text' ? arg.cast('STRING') : arg)[statistic]();
    const [itsSql, made] = [
      `${statistic}(${isDistinct ? 'DISTINCT ' : ''}${sql})`,
      isDistinct ? plain.distinct() : plain,
    ];
    // Kept exact, so that the order of later additions cannot matter.
    if (statistic === 'avg')
      return [
        fresh(),
        type,
        `floor(${itsSql} * 4 + 1 / 1024)`,
        made
          .times(4)
          .plus(1 / 1024)
          .floor(),
      ];
    return statistic === 'count'
      ? [fresh(), 'number', `${itsSql}::DOUBLE`, made]
      : [fresh(), type, itsSql, made];
  }

  function scan(input = pick(INPUTS)) {
    const items = Object.entries({
      k: 'number',
      n: 'number',
      s: 'text',
      ...(input !== 'changing' && { ts: 'time' }),
    }).map(([name, type]) => [fresh(), type, name, $(name)]);
    return {
      columns: columnsOf(items),
      sql: `SELECT ${sqlOf(items)} FROM ${input}`,
      build: (inputs) => inputs[input].select(...named(items)),
    };
  }
  const timeOf = ({ columns }) => Object.keys(columns).find((name) => columns[name] === 'time');
  const untimed = (columns) =>
    Object.fromEntries(
      Object.entries(columns).map(([name, type]) => [name, type === 'time' ? 'number' : type]),
    );
  const after = (input, columns, sql, step) => ({
    columns,
    sql: sql.replace('#', () => `(${input.sql})`),
    build: (inputs) => step(input.build(inputs), inputs),
  });

  function filter(input) {
    const [sql, condition] = expression('truth', input.columns);
    const [guard, kept] = below(2)
      ? [sql, condition]
      : [`${sql} IS NOT FALSE`, condition.isNotFalse()];
    return after(input, input.columns, `SELECT * FROM # WHERE ${guard}`, (table) =>
      table.filter(kept),
    );
  }

  function addColumns(input) {
    const items = some(2, () => item(input.columns));
    return after(
      input,
      { ...input.columns, ...columnsOf(items) },
      `SELECT *, ${sqlOf(items)} FROM #`,
      (table) => table.addColumns(...named(items)),
    );
  }

  function select(input, types = some(3, () => pick(['number', 'text', 'truth']))) {
    const items = types.map((type) => item(input.columns, type, 1));
    return after(input, columnsOf(items), `SELECT ${sqlOf(items)} FROM #`, (table) =>
      table.select(...named(items)),
    );
  }

  const growing = () => pick([filter, addColumns, (input) => input])(scan(pick(['a', 'b'])));

  function groupBy(input) {
    const keys = Array.from({ length: below(3) }, () => item(input.columns, undefined, below(2)));
    const calls = some(3, () => call(input.columns));
    // A stream has no row for the aggregates of nothing.
    const sql = `SELECT ${sqlOf([...keys, ...calls])} FROM # ${keys.length > 0 ? `GROUP BY ${keys.map((_, at) => at + 1)}` : ''} HAVING count(*) > 0`;
    return after(input, columnsOf([...keys, ...calls]), sql, (table) =>
      table.groupBy(...named(keys)).select(...keys.map(([name]) => $(name)), ...named(calls)),
    );
  }

  function windowed() {
    const input = growing();
    const [ts, key, calls, end] = [
      timeOf(input),
      item(input.columns, undefined, 0),
      some(3, () => call(input.columns)),
      fresh(),
    ];
    const [size, slide] = [2 + below(9), 2 + below(4)];
    const keyed = `(SELECT *, ${key[2]} AS key FROM #)`;
    const sliding = (every) =>
      `SELECT *, (step * ${every} + ${size})::DOUBLE AS wend FROM ${keyed}, range(-9, 60) steps(step) WHERE ${ts} >= step * ${every} AND ${ts} < step * ${every} + ${size}`;
    const [window, assigned] = pick([
      [t.Tumble.over(size), sliding(size)],
      [t.Slide.over(size).every(slide), sliding(slide)],
      [
        t.Session.withGap(size),
        `SELECT *, max(${ts}) OVER (PARTITION BY key, session) + ${size} AS wend FROM (SELECT *, sum(opens) OVER (PARTITION BY key ORDER BY ${ts}) AS session FROM (
          SELECT *, coalesce(${ts} - lag(${ts}) OVER (PARTITION BY key ORDER BY ${ts}) > ${size}, true)::INT AS opens FROM ${keyed}))`,
      ],
    ]);
    const sql = `SELECT key AS ${key[0]}, wend AS ${end}, ${sqlOf(calls)} FROM (${assigned}) GROUP BY key, wend`;
    waits = true;
    return after(input, { ...columnsOf([key, ...calls]), [end]: 'number' }, sql, (table) =>
      table
        .window(window.on($(ts)).as('w'))
        .groupBy($('w'), ...named([key]))
        .select($(key[0]), $('w').end().as(end), ...named(calls)),
    );
  }

  function join(left, right, isInterval) {
    const [method, sql] = pick(
      Object.entries({
        join: 'INNER',
        leftOuterJoin: 'LEFT',
        rightOuterJoin: 'RIGHT',
        fullOuterJoin: 'FULL',
      }),
    );
    const columns = untimed({ ...left.columns, ...right.columns });
    const keyOf = (side, type) => {
      const name =
        pick(Object.keys(side.columns).filter((one) => side.columns[one] === type)) ??
        Object.keys(side.columns)[0];
      return side.columns[name] === type
        ? [name, $(name)]
        : [
            `(CASE WHEN ${name} IS NULL THEN ${type === 'text' ? "'a' ELSE 'b'" : '0 ELSE 1'} END)`,
            t.ifThenElse($(name).isNull(), ...(type === 'text' ? ['a', 'b'] : [0, 1])),
          ];
    };
    const conditions = some(below(4) ? 1 : 2, () => {
      const type = pick(['number', 'number', 'text']);
      const [a, b] = [keyOf(left, type), keyOf(right, type)].sort(() => below(2) - 0.5);
      return [`${a[0]} = ${b[0]}`, a[1].isEqual(b[1])];
    });
    if (below(2)) conditions.push(expression('truth', columns, 1));
    if (isInterval) {
      const [[a, b], lower, upper] = [[left, right].map(timeOf), below(9) - 6, below(8)];
      conditions.push([
        `${b} > ${a} + ${lower} AND ${b} - ${upper} <= ${a}`,
        $(b)
          .isGreater($(a).plus(lower))
          .and($(b).minus(upper).isLessOrEqual($(a))),
      ]);
      waits = true;
    }
    const condition = t.and(...conditions.map(([, one]) => one));
    // DuckDB-Wasm has no full join on every condition, but it is a left join and the rest of a right one.
    const on = conditions.map(([one]) => `(${one})`).join(' AND ');
    const pairs = (kind) => `SELECT * FROM (${left.sql}) l ${kind} JOIN (${right.sql}) r ON ${on}`;
    const rest = `SELECT * FROM (${right.sql}) r WHERE NOT EXISTS (SELECT 1 FROM (${left.sql}) l WHERE ${on})`;
    return {
      columns,
      sql: sql === 'FULL' ? `(${pairs('LEFT')}) UNION ALL BY NAME (${rest})` : pairs(sql),
      build: (inputs) => left.build(inputs)[method](right.build(inputs), condition),
    };
  }

  function union(depth) {
    const left = select(relation(depth - 1));
    const right = select(relation(depth - 1), Object.values(left.columns));
    return after(
      left,
      left.columns,
      `SELECT * FROM # UNION ALL SELECT * FROM (${right.sql})`,
      (table, inputs) => table.unionAll(right.build(inputs).as(...Object.keys(left.columns))),
    );
  }

  function top(input) {
    // Rows that tie on every column are the same, so the answer is certain.
    const order = Object.keys(input.columns)
      .map((name) => [name, below(2) === 0])
      .reverse();
    const [offset, fetch] = [pick([0, 0, 1, 3]), below(5) + 1];
    const by = order.map(
      ([name, isDown]) => `${name} ${isDown ? 'DESC NULLS FIRST' : 'ASC NULLS LAST'}`,
    );
    return after(
      input,
      untimed(input.columns),
      `SELECT * FROM # ORDER BY ${by} LIMIT ${fetch} OFFSET ${offset}`,
      (table) =>
        table
          .orderBy(...order.map(([name, isDown]) => (isDown ? $(name).desc() : $(name))))
          .offset(offset)
          .fetch(fetch),
    );
  }

  function distinct(given) {
    const input = select(given);
    return after(input, input.columns, 'SELECT DISTINCT * FROM #', (table) => table.distinct());
  }

  /** Whether some of its rows wait for the watermark. */
  let waits = false;

  function relation(depth) {
    if (depth <= 0)
      return pick([
        scan,
        scan,
        scan,
        scan,
        scan,
        windowed,
        () => join(growing(), growing(), true),
      ])();
    const on = (step) => () => step(relation(depth - 1));
    return pick([
      ...[filter, filter, addColumns, select, groupBy, groupBy, groupBy, distinct, top].map(on),
      () => union(depth),
      () => join(relation(depth - 1), relation(depth - 2)),
      () => join(relation(depth - 2), relation(depth - 1)),
    ])();
  }
  const query = relation(below(4));
  return { ...query, waits };
}
