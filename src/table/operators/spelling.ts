// In a table whose columns are not listed, a field that a record lacks may be null, or may be misspelt.

import { counted, describe, listOf } from '../../base/errors.ts';
import { NULL } from '../../kernel/abi.ts';
import type { OperatorContext } from '../../operators/operator.ts';
import { rejectOne } from '../../operators/reject-one.ts';
import { column } from '../expressions/term.ts';
import type { Sheet } from './sheet.ts';

const SHORTEST_JUDGED = 4;
const REMEDY =
  "If it is right, and may be missing, list the columns, as in fromDataStream(stream, $('a'), $('b')).";

export class Spelling {
  readonly #context: OperatorContext;
  readonly #found = new Set<string>();
  /** For each name that has not been found, a record without it. */
  readonly #lacking = new Map<string, object>();
  #recordCount = 0;

  constructor(context: OperatorContext) {
    this.#context = context;
  }

  /** A record is at fault if it lacks a field, and has another with nearly that name which is not used. */
  check(sheet: Sheet, names: readonly string[]): void {
    const { records, faults } = sheet;
    this.#recordCount += records.length;
    for (const name of names) {
      const { at } = sheet.evaluate(column(name));
      const ready = records.column(name);
      let missing = 0;
      for (let row = 0; row < records.length && (!ready || ready.seen & NULL); row++) {
        if (ready ? ready.kinds?.[row] !== NULL : at(row) !== null) continue;
        const record = Object(records.at(row));
        if (name in record) continue;
        const fields = Object.keys(record);
        const near = fields.find((field) => !names.includes(field) && isNear(field, name));
        missing++;
        if (near === undefined) this.#lacking.set(name, record);
        else {
          const reason = `There is no column ${describe(name)}. The record has ${listOf(fields)}. Is ${describe(near)} meant? ${REMEDY}`;
          faults.add(sheet.sourceOf(row), { reason });
        }
      }
      if (missing < records.length) this.#found.add(name);
    }
  }

  review(): void {
    for (const [name, , words] of this.#unfound()) this.#context.warn(`column ${name}`, words);
  }

  /** Only once it has seen all the input can it tell that a column is not just rare. */
  end(): void {
    const context = this.#context;
    if (context.parallelism > 1 || context.operatorStore.isRestored) return;
    for (const [name, record, reason] of this.#unfound()) {
      rejectOne(context, record, reason);
      this.#lacking.delete(name);
    }
  }

  *#unfound(): Generator<[name: string, record: object, words: string]> {
    const seen = counted(this.#recordCount, 'record');
    for (const [name, record] of this.#lacking) {
      if (this.#found.has(name)) continue;
      const words = `A table has found no column ${describe(name)} in ${seen}. The last has ${listOf(Object.keys(record))}. ${REMEDY}`;
      yield [name, record, words];
    }
  }
}

/** Whether they differ only in case, or by one slip of the fingers that involves no digit. */
function isNear(field: string, name: string): boolean {
  const [a, b] = [field, name].map((text) => text.toLowerCase());
  if (a === b) return true;
  let at = 0;
  while (a[at] === b[at]) at++;
  if (Math.max(a.length, b.length) < SHORTEST_JUDGED || /\d/.test(`${a[at]}${b[at]}`)) return false;
  const agree = (skipA: number, skipB: number): boolean =>
    a.slice(at + skipA) === b.slice(at + skipB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at];
  return agree(1, 1) || agree(1, 0) || agree(0, 1) || (isSwap && agree(2, 2));
}
