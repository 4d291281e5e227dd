import { counted, describe, MillraceError, messageOf } from '../base/errors.ts';

export interface Page<Row> {
  readonly rows: Row[];
  /** Pass it as `after` to go on from here. */
  readonly cursor: string;
}

/** @internal */
export class StaleCursorError extends MillraceError {}

type Listener = (rows: unknown[], cursor: string) => unknown;

/** The latest rows of one output, as the arrays they came in, and those who listen for more. */
export class OutputLog {
  readonly #name: string;
  /** In every cursor, so that one from another output or other state is refused. */
  #identity = Math.random().toString(36).slice(2);
  readonly retention: number;
  readonly #warn: (message: string) => void;
  /** Oldest first, each with the position of its first row. */
  #chunks: { start: number; rows: readonly unknown[] }[] = [];
  readonly #listeners = new Set<Listener>();
  /** How many rows there have ever been. */
  #end = 0;

  constructor(name: string, retention: number, warn: (message: string) => void) {
    this.#name = name;
    this.retention = retention;
    this.#warn = warn;
  }

  /** The cursor that comes after all its rows so far. */
  get end(): string {
    return this.#cursorAt(this.#end);
  }

  append(rows: readonly unknown[]): void {
    this.#chunks.push({ start: this.#end, rows });
    this.#end += rows.length;
    // Dropping only once there is twice as much as is needed spreads its cost.
    if (this.#end - this.#chunks[0].start > 2 * this.retention) {
      this.#chunks = this.#chunks.slice(this.#chunkWith(this.#end - this.retention));
    }
    // A listener may add or remove others.
    for (const listener of [...this.#listeners]) {
      if (this.#listeners.has(listener))
        this.#tell(listener, rows.slice(), this.#cursorAt(this.#end));
    }
  }

  /** Takes up the rows that storage has, from position `start` on. After a restart, some may be news. */
  restore(identity: string, start: number, rows: readonly unknown[]): void {
    const seen = identity === this.#identity ? this.#end - start : rows.length;
    if (seen < 0 && this.#listeners.size > 0) {
      this.#warn(
        `Subscribers to output ${describe(this.#name)} have missed ${counted(-seen, 'row')}, which were ` +
          'stored as the job failed. Raise the option outputRetention to miss no more.',
      );
    }
    this.#identity = identity;
    this.#chunks = [{ start, rows: rows.slice(0, Math.max(0, seen)) }];
    this.#end = start + this.#chunks[0].rows.length;
    if (rows.length > Math.max(0, seen)) this.append(rows.slice(Math.max(0, seen)));
  }

  read(after: string | undefined, limit = Infinity): Page<unknown> {
    const oldest = Math.max(this.#chunks[0]?.start ?? 0, this.#end - this.retention);
    const start = after === undefined ? oldest : this.#positionOf(after, oldest);
    const end = Math.min(start + limit, this.#end);
    const rows: unknown[] = [];
    for (let at = this.#chunkWith(start); start + rows.length < end; at++) {
      const chunk = this.#chunks[at];
      for (const row of chunk.rows.slice(start + rows.length - chunk.start, end - chunk.start))
        rows.push(row);
    }
    return { rows, cursor: this.#cursorAt(end) };
  }

  subscribe(callback: Listener, after: string | undefined): () => void {
    const backlog = after === undefined ? undefined : this.read(after);
    // Wrapped, so that one function can subscribe twice.
    const listener: Listener = (rows, cursor) => callback(rows, cursor);
    this.#listeners.add(listener);
    if (backlog?.rows.length) this.#tell(listener, backlog.rows, backlog.cursor);
    return () => {
      this.#listeners.delete(listener);
    };
  }

  /** A subscriber's failure is its own: the job and the other subscribers go on. */
  #tell(listener: Listener, rows: unknown[], cursor: string): void {
    const warn = (error: unknown): void =>
      this.#warn(`A subscriber to output ${describe(this.#name)} threw: ${messageOf(error)}`);
    try {
      const result = listener(rows, cursor);
      if (result instanceof Promise) result.catch(warn);
    } catch (error) {
      warn(error);
    }
  }

  /** The index of the last chunk that starts at or before a position. */
  #chunkWith(position: number): number {
    let low = 0;
    for (let high = this.#chunks.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (this.#chunks[middle].start <= position) low = middle;
      else high = middle;
    }
    return low;
  }

  #cursorAt(position: number): string {
    return `${position.toString(36)}.${this.#identity}`;
  }

  #positionOf(cursor: string, oldest: number): number {
    const position = Number.parseInt(cursor, 36);
    const output = `output ${describe(this.#name)}`;
    if (!(position >= 0 && position <= this.#end) || cursor !== this.#cursorAt(position)) {
      throw new MillraceError(
        `${describe(cursor)} is not a cursor of this job's ${output}. Use one from read() or subscribe().`,
      );
    }
    if (position < oldest) {
      throw new StaleCursorError(
        `The cursor has fallen out of what ${output} keeps, and ${counted(oldest - position, 'row')} ` +
          'would be missed. Read without "after" to start from the oldest row kept, and subscribe ' +
          'or raise the option outputRetention to miss no more.',
      );
    }
    return position;
  }
}
