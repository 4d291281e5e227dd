import { type ByteFormat, rowFormat } from '../formats/byte-formats.ts';
import { ByteReader } from '../formats/byte-reader.ts';
import type { KnownColumns } from '../formats/csv/column-types.ts';
import type { Source } from '../plan/plan.ts';
import type { Machine } from './machine.ts';

/** The way into a machine for one source. It remembers what earlier files have settled. */
export class Inlet {
  readonly source: Source;
  readonly #machine: Machine;
  #knownColumns: KnownColumns = new Map();
  #columnsBeforeFile = this.#knownColumns;

  constructor(machine: Machine, source: Source) {
    this.#machine = machine;
    this.source = source;
  }

  /** A reader for the next file. `label` names it in errors. */
  openFile(format: ByteFormat, label: string): ByteReader {
    const { kernel, host } = this.#machine;
    const { step, needs } = this.source;
    this.#columnsBeforeFile = this.#knownColumns;
    this.#knownColumns = new Map(this.#knownColumns);
    return new ByteReader((context) => rowFormat(format, context, this.#knownColumns), {
      kernel,
      needs,
      options: step.node.source?.options ?? {},
      label,
      batchSize: host.batchSize,
      // Once for each kind of warning, however many files or sends draw it.
      warn: (topic, message) =>
        this.#machine.warn(`${this.source.label} ${topic}`, `${label} ${message}`),
    });
  }

  /** Forgets what the latest file settled, because it was refused. */
  forgetFile(): void {
    this.#knownColumns = this.#columnsBeforeFile;
  }
}
