// Finds the line that an error is about.

import type { Problem } from '../film.ts';
import { showBare } from '../show.ts';
import { ADDED_LINES, FILE_NAME, moduleExporting } from './evaluate.ts';

/** The steps that are not named after the method that makes them. */
const METHODS: Record<string, string> = { timestamps: 'assignTimestampsAndWatermarks' };

export function problemOf(error: unknown, code: string): Problem {
  const isOurs = error instanceof Error && !/^(Type|Reference|Range|Syntax)Error$/.test(error.name);
  const message = isOurs ? error.message : showBare(error);
  const home = moduleExporting(/([\w$]+) is not defined/.exec(message)?.[1] ?? '');
  const remedy = home ? `. Import it from '${home}'.` : '';
  return {
    message:
      message
        .replace(/ \(\d+:\d+\)$/, '')
        .replace(/, record 1:/, ':')
        .replace(/_(millrace|table)\d*\./g, '') + remedy,
    line: lineThrownFrom(error) ?? lineOfSyntaxError(error) ?? lineOfStep(message, code),
  };
}

function lineThrownFrom(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  const [, line] = error.stack?.split(`${FILE_NAME}:`) ?? [];
  return (
    lineThrownFrom(error.cause) ?? (line ? Number.parseInt(line, 10) - ADDED_LINES : undefined)
  );
}

/** Sucrase says where. For what only the browser's parser refuses, just the `error` event does. */
function lineOfSyntaxError(error: unknown): number | undefined {
  if (!(error instanceof SyntaxError)) return undefined;
  let line = (error as { loc?: { line: number } }).loc?.line;
  const note = (event: ErrorEvent): void => {
    event.preventDefault();
    line ??= event.lineno - ADDED_LINES;
  };
  addEventListener('error', note, { once: true });
  reportError(error);
  return line;
}

/** The engine's own errors name a step, as in `window(spend) #2`, and often quote a field. */
function lineOfStep(message: string, code: string): number | undefined {
  const lines = code.split('\n').map((line) => line.replace(/\/\/.*/, ''));
  const numbersWith = (pattern: RegExp): number[] =>
    lines.flatMap((line, at) => (pattern.test(line) ? at + 1 : []));
  const [, kind = '', nth = '1'] = /^(?:Step "?)?(\w+)(?:\(.*?\))?(?: #(\d+))?/.exec(message) ?? [];
  const calls = numbersWith(new RegExp(`\\.\\w*${METHODS[kind] ?? kind}(All)?[(<]`, 'i'));
  const step = calls[Number(nth) - 1] ?? calls[0];
  const quoted = /(?:field|not) "([\w ./-]+)"/i.exec(message)?.[1];
  const uses = quoted ? numbersWith(new RegExp(`['"]${quoted}['"]`)) : [];
  return uses.find((line) => line >= (step ?? 0)) ?? step;
}
