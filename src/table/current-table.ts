import { describe, MillraceError } from '../base/errors.ts';
import { type Change, identityOfRow, isRetraction, RowKind } from './operators/changes.ts';

interface Slot<Row> {
  row: Row | undefined;
}

/**
 * The rows that a changelog comes to. It must be given all of the changes, from the first.
 *
 * @example
 * const totals = new CurrentTable<Total>();
 * running.subscribe<Change<Total>>('totals', (changes) => draw(totals.apply(changes).rows));
 */
export class CurrentTable<Row extends object = Record<string, unknown>> {
  readonly #slots = new Set<Slot<Row>>();
  readonly #byIdentity = new Map<string, Slot<Row>[]>();
  /** That of a row which is being updated. */
  #vacant: Slot<Row> | undefined;

  /** In the order that they came. An update keeps a row's place. */
  get rows(): Row[] {
    return [...this.#slots].flatMap(({ row }) => (row ? [row] : []));
  }

  apply(changes: Iterable<Change<Row>>): this {
    for (const change of changes) {
      const { kind, row } = Object(change) as Change<Row>;
      if (!Object.values(RowKind).includes(kind) || typeof row !== 'object' || row === null)
        throw new MillraceError(
          `apply() takes the { kind, row } records of toChangelogStream(), not ${describe(change)}.`,
        );
      const reused = kind === '+U' ? this.#vacant : undefined;
      if (this.#vacant && !reused) this.#slots.delete(this.#vacant);
      this.#vacant = undefined;
      if (isRetraction(kind)) this.#remove(row);
      else this.#add(Object.assign(reused ?? {}, { row }));
    }
    return this;
  }

  #add(slot: { row: Row }): void {
    const identity = identityOfRow(slot.row);
    this.#slots.add(slot);
    if (!this.#byIdentity.get(identity)?.push(slot)) this.#byIdentity.set(identity, [slot]);
  }

  #remove(row: Row): void {
    const identity = identityOfRow(row);
    const slots = this.#byIdentity.get(identity);
    const slot = slots?.pop();
    if (slots?.length === 0) this.#byIdentity.delete(identity);
    if (!slot)
      throw new MillraceError(
        `A change takes back a row that the table does not have: ${identity}. Give it all changes, from the first.`,
      );
    slot.row = undefined;
    this.#vacant = slot;
  }
}
