import type { MillraceError } from '../base/errors.ts';
import { Faults } from '../batch/faults.ts';
import type { Records } from '../batch/records.ts';
import {
  BAD_ENCODING,
  ROW_DETAIL,
  ROW_END,
  ROW_PROBLEM,
  ROW_START,
  ROW_WIDTH,
  SOUND,
} from '../kernel/abi.ts';
import type { Scan, Stretch } from '../kernel/scanners.ts';
import type { InputOptions, OptionsTaker } from './input-options.ts';
import type { Needs } from './parcel.ts';

/** Plain data with which another thread can scan any run of whole lines just as a format would. */
export type ScanRecipe =
  | { readonly fields: readonly string[] }
  | { readonly delimiter: string; readonly modes: Uint8Array };

/** What differs between the byte formats. `ByteReader` does the rest. */
export interface RowFormat {
  /** Whether the format is plain enough that bytes which are not UTF-8 suggest Windows-1252. */
  readonly mayBeLegacyText: boolean;
  /** What to suspect when a row passes the length limit. */
  readonly overlongHint: string;
  /** Whether a syntax fault leaves no way to find the next row. */
  readonly stopsAtFault?: boolean;
  /** Reads what precedes the rows and says how much that was, or gives nothing to wait for more. */
  open?(bytes: Uint8Array, isLast: boolean): Pick<Scan, 'byteCount' | 'lineCount'> | undefined;
  scan(stretch: Stretch): Scan;
  /** It holds once the format is open. */
  readonly recipe?: ScanRecipe;
  read(rows: ScannedRows): Records;
  /** Words for a row's problem. */
  explain(problem: number, detail: number, rows: ScannedRows, index: number): string;
  /** Words for what is missing, if the input may not end here. */
  explainEnd?(): string | undefined;
  /** Plain data for what it has learnt of its file so far. That is part of a stored format. */
  save?(): unknown;
  restore?(saved: unknown): void;
}

export interface FormatContext {
  readonly options: InputOptions;
  readonly optionsTaker: OptionsTaker;
  readonly needs: Needs;
  /** Warns once on a topic. The message follows the file's name, so it starts with a verb. */
  warn(topic: string, message: string): void;
  /** An error that refuses the whole file, with its name and perhaps a line. */
  refusal(reason: string, line?: number): MillraceError;
}

const lenientUtf8 = new TextDecoder('utf-8', { ignoreBOM: true });

export function notUtf8({ callWith }: OptionsTaker): string {
  return `The text is not valid UTF-8. Save it as UTF-8, or name its encoding: ${callWith("encoding: 'windows-1252'")}.`;
}

/** A scan together with the bytes that it scanned. */
export class ScannedRows {
  readonly faults = new Faults();
  readonly scan: Scan;
  readonly bytes: Uint8Array;
  #text: string | undefined;

  constructor(scan: Scan, bytes: Uint8Array, format: RowFormat, optionsTaker: OptionsTaker) {
    this.scan = scan;
    this.bytes = bytes;
    for (let index = 0; this.faults.size < scan.problemCount; index++) {
      const problem = this.part(index, ROW_PROBLEM);
      if (problem === SOUND) continue;
      const reason =
        problem === BAD_ENCODING
          ? notUtf8(optionsTaker)
          : format.explain(problem, this.part(index, ROW_DETAIL), this, index);
      this.faults.add(index, { reason, isSyntax: true });
    }
  }

  part(index: number, part: number): number {
    return this.scan.rows[index * ROW_WIDTH + part];
  }

  isSound(index: number): boolean {
    return this.part(index, ROW_PROBLEM) === SOUND;
  }

  textOf(index: number): string {
    const [start, end] = [this.part(index, ROW_START), this.part(index, ROW_END)];
    // Decoding all rows at once is much faster, and in ASCII the byte offsets still hold.
    this.#text ??= this.decode(0, this.scan.byteCount);
    const isAscii = this.#text.length === this.scan.byteCount && this.scan.problemCount === 0;
    return isAscii ? this.#text.slice(start, end) : this.decode(start, end);
  }

  decode(start: number, end: number): string {
    return lenientUtf8.decode(this.bytes.subarray(start, end));
  }
}
