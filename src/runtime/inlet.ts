import { type ByteFormat, rowFormat } from '../formats/byte-formats.ts';
import { ByteReader } from '../formats/byte-reader.ts';
import type { KnownColumns } from '../formats/csv/column-types.ts';
import { recordParcels } from '../formats/in-memory.ts';
import type { Origin, Parcel } from '../formats/parcel.ts';
import type { Plan, Source } from '../plan/plan.ts';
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
    const { node, needs } = this.source;
    this.#columnsBeforeFile = this.#knownColumns;
    this.#knownColumns = new Map(this.#knownColumns);
    return new ByteReader((context) => rowFormat(format, context, this.#knownColumns), {
      kernel,
      needs,
      options: node.kind === 'input' ? node.options : {},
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

  push(parcels: Iterable<Parcel>, origin: Origin): void {
    for (const parcel of parcels) this.#machine.push(this.source, parcel, origin);
  }
}

/** Runs each of a job's own collections to its end, pausing after every batch. */
export function* collectionSteps(machine: Machine, { sources }: Plan): Generator<void> {
  for (const source of sources) {
    if (source.node.kind !== 'collection') continue;
    for (const parcel of recordParcels(source.node.records, machine.host.batchSize)) {
      machine.push(source, parcel, { label: source.label, unit: 'record' });
      yield;
    }
    machine.end(source);
  }
}

export function drainCollections(machine: Machine, plan: Plan): void {
  for (const _ of collectionSteps(machine, plan));
}
