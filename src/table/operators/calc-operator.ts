// Any run of filters and projections, on whole batches. Columns that a scanner filled stay columns.

import { type Batch, firstIndices, pickFrame } from '../../batch/batch.ts';
import { LazyRecords } from '../../batch/records.ts';
import { FALSE, NULL, TRUE } from '../../kernel/abi.ts';
import type { Operator, OperatorContext } from '../../operators/operator.ts';
import { type Item, scalar, type Term } from '../expressions/term.ts';
import { rowMaker } from './row-maker.ts';
import { Sheet } from './sheet.ts';
import { Spelling } from './spelling.ts';

export type Pass =
  | { readonly condition: Term }
  | {
      readonly items: readonly Item[];
      /** If present, the rows keep all their fields but these. */
      readonly dropped?: readonly string[] | undefined;
    }
  /** Fields that records may lack because the job has misspelt them. */
  | { readonly unlisted: readonly string[] };

export class CalcOperator implements Operator {
  readonly #context: OperatorContext;
  readonly #passes: readonly Pass[];
  readonly #spelling: Spelling;

  constructor(context: OperatorContext, passes: readonly Pass[]) {
    this.#context = context;
    this.#passes = passes;
    this.#spelling = new Spelling(context);
  }

  process(batch: Batch): void {
    const context = this.#context;
    const sheet = new Sheet(batch, context.now());
    const { faults } = sheet;
    for (const pass of this.#passes) {
      const faultsBefore = faults.size;
      if (sheet.records.length === 0) break;
      if ('condition' in pass) filter(sheet, pass.condition);
      else if ('items' in pass) project(sheet, pass.items, pass.dropped);
      else this.#spelling.check(sheet, pass.unlisted);
      if (faults.size > faultsBefore) keepWhere(sheet, (source) => !faults.has(source));
    }

    const { positions, timestamps, hasOddTimes } = batch;
    const sifted = faults.size > 0 ? context.reject(batch, faults) : undefined;
    const stopped = context.stopsAtFault ? sifted : undefined;
    if (stopped) keepWhere(sheet, (source) => source < stopped.kept.length);
    const whole = { positions, timestamps, hasOddTimes, marks: (stopped?.batch ?? batch).marks };
    const { records, sources } = sheet;
    if (records.length + whole.marks.length > 0)
      context.emit({ ...(sources ? pickFrame(whole, sources) : whole), records });
  }

  end(): void {
    this.#spelling.end();
  }

  review(): void {
    this.#spelling.review();
  }
}

function keepWhere(sheet: Sheet, isKept: (source: number) => boolean): void {
  sheet.keep(firstIndices(sheet.records.length).filter((row) => isKept(sheet.sourceOf(row))));
}

function filter(sheet: Sheet, condition: Term): void {
  let truths = sheet.evaluate(condition).column();
  // Working it out again, as what must be a truth value, finds the rows at fault.
  if (truths.seen & ~(TRUE | FALSE | NULL))
    truths = sheet.evaluate(scalar('isTrue', condition)).column();
  const kinds = truths.kinds as Uint8Array;
  const rows = new Int32Array(kinds.length);
  let count = 0;
  // Without a branch, since a filter's outcomes cannot be foreseen.
  for (let row = 0; row < kinds.length; row++) {
    rows[count] = row;
    count += Number(kinds[row] === TRUE);
  }
  sheet.keep(rows.subarray(0, count));
}

function project(
  sheet: Sheet,
  items: readonly Item[],
  dropped: readonly string[] | undefined,
): void {
  const { records } = sheet;
  const names = items.map(([name]) => name);
  const fields = items.map(([, term]) => sheet.evaluate(term));
  const make = rowMaker(
    names,
    fields.map(({ at }) => at),
  );
  const withRest = (row: number): unknown => {
    const made = { ...(records.at(row) as object), ...make(row) };
    for (const name of dropped ?? []) delete made[name];
    return made;
  };
  const projected = new LazyRecords(records.length, dropped ? withRest : make, (name) =>
    fields[names.indexOf(name)]?.column(),
  );
  sheet.replace(projected, new Map(names.map((name, at) => [name, fields[at]])));
}
