// Each query is at once Java and JavaScript, so both engines are given the very same text.

const TUMBLE = '.window(Tumble.over(lit(5).seconds()).on($("ts")).as("w"))';
const BOUNDS = '$("w").start().as("from"), $("w").end().as("to")';
const TOTALS = 'table("orders").groupBy($("user")).select($("user"), $("money").sum().as("total"))';
const SAME_ID = '$("id").isEqual($("orderId"))';
const NEAR = `and(${SAME_ID}, $("paidAt").isGreaterOrEqual($("ts").minus(lit(1).seconds())), $("paidAt").isLess($("ts").plus(lit(4).seconds())))`;
const PAIR = '.select($("id"), $("user"), $("money"), $("orderId"), $("amount"))';
const JOINS = ['join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin'];
const each = (...expressions) => `table("orders").select(${expressions.join(', ')})`;

/** Every change must be the same, and come in the same order. */
const SAME_CHANGES = [
  each('$("user")', '$("money").times(2).as("double")', 'lit("x")'),
  each(
    '$("money").plus($("id"))',
    '$("money").minus(1)',
    '$("money").dividedBy(4)',
    '$("id").cast(DataTypes.INT()).mod(-7)',
    '$("id").power(2)',
  ),
  each(
    '$("money").abs()',
    '$("money").floor()',
    '$("money").ceil()',
    '$("money").sign()',
    '$("money").round(1)',
    '$("money").round(0)',
    '$("id").sqrt()',
  ),
  each(
    '$("id").plus(1).ln().round(9)',
    '$("id").plus(1).log10().round(9)',
    '$("money").dividedBy(9).exp().round(9)',
  ),
  each(
    '$("money").isGreater(3)',
    '$("money").isLessOrEqual($("id"))',
    '$("user").isNotEqual("ada")',
    '$("user").isLess("b")',
    '$("money").between(1, 12)',
    '$("money").notBetween(1, 12)',
    '$("user").in("ada", "cy")',
  ),
  each(
    '$("money").isGreater(3).and($("user").isEqual("ada"))',
    '$("money").isGreater(3).or($("user").isEqual("ada"))',
    '$("money").isGreater(3).not()',
    'or($("user").isNull(), not($("note").isNotNull()), lit(false))',
  ),
  each(
    '$("money").isGreater(3).isTrue()',
    '$("money").isGreater(3).isNotTrue()',
    '$("money").isGreater(3).isFalse()',
    '$("money").isGreater(3).isNotFalse()',
  ),
  each(
    'ifThenElse($("money").isGreater(3), $("user"), $("note"))',
    'coalesce($("user"), $("note"), "none")',
    '$("money").ifNull($("id"))',
  ),
  each(
    '$("money").cast(DataTypes.INT()).as("whole")',
    '$("id").cast(DataTypes.BIGINT()).cast(DataTypes.STRING())',
    '$("note").tryCast(DataTypes.DOUBLE())',
    '$("note").tryCast(DataTypes.INT())',
    '$("note").tryCast(DataTypes.BOOLEAN())',
    '$("money").isGreater(3).cast(DataTypes.STRING())',
  ),
  each(
    '$("user").upperCase()',
    '$("user").lowerCase()',
    '$("user").charLength()',
    '$("note").trim()',
    'concat($("user"), "-", $("note"))',
    '$("user").concat("?")',
    '$("note").replace("a", "$1")',
  ),
  each(
    '$("user").substring(2)',
    '$("user").substring(1, 2)',
    '$("user").substring(0, 1)',
    '$("user").substring(-2)',
    '$("user").substring(-9)',
    '$("user").substring(9)',
    'lit("a").position($("note"))',
  ),
  each(
    '$("note").like("%a%")',
    '$("note").like("_._")',
    '$("note").like("%t%r%p_")',
    '$("user").startsWith("a")',
    '$("user").endsWith("y")',
  ),
  each(
    ...['YEAR', 'QUARTER', 'MONTH', 'DAY', 'HOUR', 'MINUTE', 'SECOND'].map(
      (unit) => `$("ts").extract(TimeIntervalUnit.${unit})`,
    ),
  ),
  each(
    ...['YEAR', 'MONTH', 'DAY', 'HOUR', 'MINUTE'].map(
      (unit) => `$("ts").floor(TimeIntervalUnit.${unit})`,
    ),
    'dateFormat($("ts"), "yyyy/MM/dd HH:mm:ss.SSS")',
    '$("ts").plus(lit(2).hours())',
  ),
  each('call(shout, $("user")).as("loud")', 'call(shout, $("note")).charLength()'),
  'table("orders").filter($("money").isGreater(3)).where($("user").isNotEqual("bob"))',
  'table("orders").addColumns($("money").plus(1).as("more")).dropColumns($("note"), $("ts")).renameColumns($("user").as("who"))',
  'table("orders").addOrReplaceColumns($("money").times(2).as("money")).select($("*"))',
  'table("orders").select($("user"), $("money")).as("a", "b").filter($("b").isLess(2))',
  'table("orders").select($("user"), $("money").isGreater(3).as("large")).distinct()',
  TOTALS,
  'table("orders").groupBy($("user")).select($("user"), $("money").min().as("low"), $("note").max().as("last"))',
  'table("orders").groupBy($("user"), $("note")).select($("note"), $("user"), lit(1).count().as("rows"), $("money").count().as("known"), $("money").avg().as("mean"))',
  'table("orders").groupBy($("money").isGreater(3).as("large")).select($("large"), $("user").count().distinct().as("users"), $("money").sum().distinct().as("sum"))',
  'table("orders").select($("money").sum().dividedBy($("money").count()).as("mean"), $("money").max().as("top"))',
  `${TOTALS}.filter($("total").isGreater(20))`,
  `${TOTALS}.select($("total").min().as("low"), $("total").max().as("high"), $("total").sum().as("all"))`,
  'table("orders").groupBy($("id")).select($("id"), $("user").count().as("n")).groupBy($("n")).select($("n"), $("id").count().as("ids"))',
  'table("prices").select($("item"), $("price").times(2).as("double"))',
  'table("prices").groupBy($("price")).select($("price"), $("item").min().as("first"), $("item").count().distinct().as("items"))',
  'table("prices").select($("price")).distinct()',
  `table("straggling")${TUMBLE}.groupBy($("w")).select(${BOUNDS}, $("w").rowtime().as("last"), $("money").sum().as("total"))`,
];

/** Only the table that they come to must be the same, because inputs race or rows fire together. */
const SAME_ROWS = [
  `table("orders")${TUMBLE}.groupBy($("w"), $("user")).select($("user"), ${BOUNDS}, lit(1).count().as("rows"), $("note").count().as("notes"), $("money").avg().as("mean"), $("money").min().as("low"))`,
  `table("straggling")${TUMBLE}.groupBy($("user"), $("w"), $("note")).select($("user"), $("note"), ${BOUNDS}, $("money").max().as("top"))`,
  `table("orders")${TUMBLE}.groupBy($("w")).select(${BOUNDS}, $("user").count().distinct().as("users"), $("user").cast(DataTypes.STRING()).max().as("last"))`,
  `table("straggling").window(Slide.over(lit(10).seconds()).every(lit(4).seconds()).on($("ts")).as("w")).groupBy($("w"), $("user")).select($("user"), ${BOUNDS}, $("money").sum().as("total"))`,
  `table("orders").window(Session.withGap(lit(3).seconds()).on($("ts")).as("w")).groupBy($("w"), $("user")).select($("user"), ${BOUNDS}, $("money").sum().as("total"))`,
  `table("orders").window(Session.withGap(lit(4).seconds()).on($("ts")).as("w")).groupBy($("w"), $("user")).select($("user"), ${BOUNDS}, $("money").sum().distinct().as("total"), $("note").count().distinct().as("notes"))`,
  `table("orders")${TUMBLE}.groupBy($("w"), $("user")).select($("w").rowtime().as("at"), $("money").sum().as("total")).window(Tumble.over(lit(15).seconds()).on($("at")).as("w")).groupBy($("w")).select(${BOUNDS}, $("total").max().as("best"))`,
  'table("orders").select($("user"), $("money")).unionAll(table("payments").select($("payer").as("user"), $("amount").as("money")))',
  `${TOTALS}.unionAll(table("prices").as("user", "total")).groupBy($("user")).select($("user"), $("total").max().as("top"))`,
  ...JOINS.map(
    (join) =>
      `table("orders").dropColumns($("ts")).${join}(table("payments").dropColumns($("paidAt")), ${SAME_ID})${PAIR}`,
  ),
  ...JOINS.map(
    (join) =>
      `${TOTALS}.${join}(table("prices"), and($("user").isEqual($("item")), $("total").isGreater($("price").times(9))))`,
  ),
  ...JOINS.map((join) => `table("orders").${join}(table("payments"), ${NEAR})${PAIR}`),
  `table("orders").join(table("payments")).where(and(${NEAR}, $("money").isLessOrEqual($("amount"))))${PAIR}`,
  `table("orders").dropColumns($("ts")).join(table("payments").dropColumns($("paidAt"))).where(and($("user").isEqual($("payer")), $("money").plus(0).isEqual($("amount")), $("id").isLess(20)))${PAIR}`,
  'table("orders").select($("money"), $("id")).orderBy($("money").desc(), $("id")).fetch(4)',
  'table("orders").select($("user"), $("id")).orderBy($("user").asc()).offset(3).fetch(6)',
  `${TOTALS}.orderBy($("total").desc()).fetch(2)`,
  'table("prices").orderBy($("price"), $("item").desc()).fetch(2)',
  'table("orders").select($("id"), $("user")).fetch(3)',
];

/** Flink refuses these, and so must we. */
const REFUSED = [
  'table("orders").select($("mony"))',
  'table("orders").groupBy($("user")).select($("money"))',
  'table("orders").join(table("orders"), $("id").isEqual($("id")))',
  'table("orders").select($("money")).orderBy($("money"))',
  'table("orders").addColumns($("money").times(2).as("money"))',
  'table("orders").window(Tumble.over(lit(5).seconds()).on($("money")).as("w")).groupBy($("w")).select($("id").count())',
];

export const QUERIES = Object.entries({
  changes: SAME_CHANGES,
  rows: SAME_ROWS,
  refusal: REFUSED,
}).flatMap(([same, texts]) => texts.map((text) => ({ same, text })));
