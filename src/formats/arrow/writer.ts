import type * as Flechette from '@uwdata/flechette';
import { describe, MillraceError } from '../../base/errors.ts';
import { cellsOf } from '../cells.ts';
import { viewOf } from './flatbuffer.ts';
import { type Block, encodeFooter } from './footer.ts';
import { PREFIX_BYTES } from './message.ts';
import { fittedMembers, isVague, type Members, Misfit, type Shape, widenMembers } from './shape.ts';
import { FILE_START } from './signature.ts';

const MOST_BATCH_ROWS = 65_536;
const END_OF_STREAM = Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0);

/** What is used of Flechette. It is passed in, so that a host can put off loading it. */
export type Encoder = Pick<
  typeof Flechette,
  | 'binary'
  | 'bool'
  | 'columnFromArray'
  | 'field'
  | 'float64'
  | 'int64'
  | 'list'
  | 'nullType'
  | 'struct'
  | 'tableFromColumns'
  | 'tableToIPC'
  | 'timestamp'
  | 'TimeUnit'
  | 'utf8'
>;

export interface ArrowStyle {
  readonly form: 'stream' | 'file';
  /** How many rows may be held back while some column has had only nulls. */
  readonly mostHeldRows: number;
}

/** Part of a stored format. */
interface Written {
  readonly form: ArrowStyle['form'];
  /** Absent until the schema has been written. */
  columns: Members | undefined;
  held: unknown[];
  byteCount: number;
  readonly blocks: Block[];
}

/** Arrow IPC data, a group of rows at a time. The first rows make the schema. */
export class ArrowWriter {
  readonly #encoder: Encoder;
  readonly #mostHeldRows: number;
  #written: Written;
  /** What the held rows have shown. */
  #seen: Members = new Map();

  constructor(encoder: Encoder, { form, mostHeldRows }: ArrowStyle) {
    this.#encoder = encoder;
    this.#mostHeldRows = mostHeldRows;
    this.#written = { form, columns: undefined, held: [], byteCount: 0, blocks: [] };
  }

  write(rows: readonly unknown[]): Uint8Array {
    const written = this.#written;
    if (written.columns) return joined(this.#batches(written, written.columns, rows));
    this.#hold(rows);
    const isUnsure = this.#seen.size === 0 || isVague({ members: this.#seen });
    if (isUnsure && written.held.length <= this.#mostHeldRows) return new Uint8Array();
    return joined(this.#begin(written));
  }

  /** The bytes that would close the data now. More rows may yet take their place. */
  end(): Uint8Array {
    const written = this.save();
    const pieces = written.columns ? [] : this.#begin(written);
    pieces.push(END_OF_STREAM);
    if (written.form === 'file')
      pieces.push(encodeFooter(this.#schema(written.columns ?? this.#seen), written.blocks));
    return joined(pieces);
  }

  save(): Written {
    const { held, blocks } = this.#written;
    return { ...this.#written, held: [...held], blocks: [...blocks] };
  }

  restore(saved: unknown): void {
    const { held, blocks, ...rest } = saved as Written;
    this.#written = { ...rest, held: [], blocks: [...blocks] };
    this.#seen = new Map();
    this.#hold(held);
  }

  #hold(rows: readonly unknown[]): void {
    for (const row of rows) {
      // A plain copy, which a checkpoint can store whatever the row's class.
      const cells = { ...cellsOf(row) };
      widenMembers(this.#seen, cells);
      this.#written.held.push(cells);
    }
  }

  #begin(written: Written): Uint8Array[] {
    const [columns, rows] = [this.#seen, written.held];
    if (columns.size === 0 && rows.length > 0) {
      throw new MillraceError(
        'The rows have no fields, and Arrow needs a column to hold them. Give them a field.',
      );
    }
    const magic = new TextEncoder().encode(written.form === 'file' ? FILE_START : '');
    const schema = this.#schema(columns);
    Object.assign(written, { columns, held: [], byteCount: magic.length + schema.length });
    return [magic, schema, ...this.#batches(written, columns, rows)];
  }

  #batches(written: Written, columns: Members, rows: readonly unknown[]): Uint8Array[] {
    // All are fitted first, so that a misfit leaves nothing counted that was not written.
    const fitted = rows.map((row) => fittedRow(columns, row));
    const batches: Uint8Array[] = [];
    for (let start = 0; start < rows.length; start += MOST_BATCH_ROWS) {
      const stream = this.#encode(columns, fitted.slice(start, start + MOST_BATCH_ROWS));
      const batch = stream.subarray(metadataBytesOf(stream), -END_OF_STREAM.length);
      const metadataBytes = metadataBytesOf(batch);
      if (written.form === 'file')
        written.blocks.push([written.byteCount, metadataBytes, batch.length - metadataBytes]);
      written.byteCount += batch.length;
      batches.push(batch);
    }
    return batches;
  }

  #schema(columns: Members): Uint8Array {
    const stream = this.#encode(columns, []);
    return stream.subarray(0, metadataBytesOf(stream));
  }

  /** Flechette writes only whole streams: the schema, a batch if there are rows, and the end. */
  #encode(columns: Members, rows: readonly Record<string, unknown>[]): Uint8Array {
    const { columnFromArray, tableFromColumns, tableToIPC } = this.#encoder;
    const built = Array.from(columns, ([name, shape]): [string, Flechette.Column<unknown>] => {
      const values = rows.map((row) => row[name]);
      return [name, columnFromArray(values, this.#typeOf(shape))];
    });
    return tableToIPC(tableFromColumns(built), { format: 'stream' }) as Uint8Array;
  }

  #typeOf(shape: Shape): Flechette.DataType {
    const encoder = this.#encoder;
    switch (shape) {
      case 'null':
        return encoder.nullType();
      case 'boolean':
        return encoder.bool();
      case 'integer':
      case 'number':
        return encoder.float64();
      case 'bigint':
        return encoder.int64();
      case 'string':
      case 'json':
        return encoder.utf8();
      case 'date':
        return encoder.timestamp(encoder.TimeUnit.MILLISECOND, 'UTC');
      case 'bytes':
        return encoder.binary();
    }
    // Flechette cannot build the null type within another.
    const fieldOf = (name: string, inner: Shape): Flechette.Field =>
      encoder.field(name, this.#typeOf(inner === 'null' ? 'string' : inner));
    if ('items' in shape) return encoder.list(fieldOf('item', shape.items));
    return encoder.struct(Array.from(shape.members, ([name, member]) => fieldOf(name, member)));
  }
}

function fittedRow(columns: Members, row: unknown): Record<string, unknown> {
  try {
    return fittedMembers(columns, cellsOf(row));
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    throw new MillraceError(
      `A row's field ${describe(error.path.join('.'))} ${error.message}, and they made the Arrow ` +
        'schema. Give every row the same fields and types, or write NDJSON.',
    );
  }
}

/** Of the first message, with its prefix. */
function metadataBytesOf(messages: Uint8Array): number {
  return PREFIX_BYTES + viewOf(messages).getInt32(4, true);
}

export function joined(pieces: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const all = new Uint8Array(pieces.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (const piece of pieces) {
    all.set(piece, at);
    at += piece.length;
  }
  return all;
}
