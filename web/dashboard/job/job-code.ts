// A plan as the source of the job that build-job.ts makes of it.

import { INPUT, isNested, outputsOf, type Path, type Plan, statisticsOf } from './plan.ts';
import { isCalendar, WEEK } from './sizes.ts';

export const JOB_FILE = 'job.js';
export const SAVEPOINT_FILE = 'job.savepoint';

const NAME = /^[a-z_$][\w$]*$/i;

export function jobCode(plan: Plan): string {
  const { unwrap, size, slide, wait, listsLate } = plan;
  const tumbling = slide ?? size;
  const output = slide ? 'steps' : 'windows';
  const strategy = wait ? `forBoundedOutOfOrderness(${quoted(wait)})` : 'noWatermarks()';
  const window = plan.key ? 'window' : 'windowAll';
  const valueFunction = valueFunctionCode(plan);
  const imports = [
    [
      'defineJob',
      'count',
      ...(plan.value ? statisticsOf(plan) : []),
      listsLate && 'OutputTag',
      !wait && 'RuntimeExecutionMode',
    ],
    [slide && 'SlidingEventTimeWindows', 'TumblingEventTimeWindows', 'WatermarkStrategy'],
  ];
  const lines = [
    'import {',
    ...imports.map((names) => `  ${names.filter(Boolean).join(', ')},`),
    "} from 'millrace';\n",
    'export default defineJob((env) => {',
    !wait && '  env.setRuntimeMode(RuntimeExecutionMode.BATCH);',
    '  const events = env',
    `    .input(${quoted(INPUT)}${optionsCode(plan.input)})`,
    unwrap !== undefined && `    .flatMap((file) => ${accessCode('file', [unwrap])})`,
    '    .assignTimestampsAndWatermarks(',
    `      WatermarkStrategy.${strategy}`,
    `        .withTimestampAssigner(${selectorCode(plan.time)}${optionsCode(plan.timestamps)}),`,
    plan.key ? `    )\n    .keyBy(${selectorCode(plan.key)});` : '    );',
    valueFunction && `  const value = ${valueFunction};`,
    '  const aggregates = {',
    ...aggregatesCode(plan).map((aggregate) => `    ${aggregate},`),
    '  };\n',
    ...(slide
      ? [
          '  events',
          `    .${window}(SlidingEventTimeWindows.of(${quoted(size)}, ${quoted(slide)}))`,
          '    .aggregate(aggregates)',
          "    .output('windows');\n",
          '  // Totals come from windows that do not overlap.',
        ]
      : []),
    listsLate && "  const late = new OutputTag('late');",
    '  const rows = events',
    `    .${window}(TumblingEventTimeWindows.${tumblingCode(tumbling)})`,
    listsLate && '    .sideOutputLateData(late)',
    '    .aggregate(aggregates);',
    `  rows.output('${output}');`,
    ...(listsLate
      ? [
          '  rows',
          '    .getSideOutput(late)',
          '    .process((record, ctx, out) => {',
          '      const watermark = ctx.timerService().currentWatermark();',
          '      out.collect({ record, time: ctx.timestamp(), watermark });',
          '    })',
          "    .output('late');",
        ]
      : []),
    '});\n',
  ];
  return lines.filter(Boolean).join('\n');
}

/** It names no file of the user's, because no quoting is safe in every shell. */
export function commandFor(plan: Plan, format: string): string {
  const outputs = outputsOf(plan).map(
    (name) => `--output ${name}=${name}.${name === 'late' ? 'ndjson' : 'csv'}`,
  );
  return `npx millrace run ${JOB_FILE} --input ${INPUT}=data.${format} ${outputs.join(' ')} --on-error dead-letter`;
}

function aggregatesCode(plan: Plan): string[] {
  const { value } = plan;
  if (!value) return ['count: count()'];
  // Aggregates share their state only if they share the very same function.
  const selector = valueFunctionCode(plan) ? 'value' : selectorCode(value);
  const counter = `values: sum((record) => (${accessCode('record', value)} == null ? 0 : 1))`;
  return [
    'count: count()',
    ...statisticsOf(plan).map((name) => `${name}: ${name}(${selector})`),
    ...(plan.countsValues ? [counter] : []),
  ];
}

/** Nothing if the field's name will do. */
function valueFunctionCode({ value, isValueQuoted }: Plan): string | undefined {
  if (value && isValueQuoted)
    return `(record) => JSON.parse(${accessCode('record', value)} ?? null)`;
  return value && isNested(value) ? selectorCode(value) : undefined;
}

function tumblingCode(size: string): string {
  if (isCalendar(size)) return `ofCalendar(${quoted(size)})`;
  return `of(${quoted(size)}${size === WEEK.size ? `, ${quoted(WEEK.offset)}` : ''})`;
}

function selectorCode(path: Path): string {
  return isNested(path) ? `(record) => ${accessCode('record', path)}` : quoted(path[0]);
}

function accessCode(variable: string, path: Path): string {
  return [variable, ...path.map((name) => (NAME.test(name) ? name : `[${quoted(name)}]`))].join(
    '?.',
  );
}

/** As a further argument, if any is set. */
function optionsCode(options: object): string {
  const literal = (value: unknown): string => {
    if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
    return typeof value === 'string' ? quoted(value) : String(value);
  };
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  if (given.length === 0) return '';
  return `, { ${given.map(([name, value]) => `${name}: ${literal(value)}`).join(', ')} }`;
}

/** Characters that cannot be seen are escaped too, so that the code is what it looks like. */
function quoted(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '\\$&')
    .replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (unseen) => `\\u{${unseen.codePointAt(0)?.toString(16)}}`);
  return `'${escaped}'`;
}
