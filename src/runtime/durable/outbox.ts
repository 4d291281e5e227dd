// Rows wait here until what caused them is stored, and are then published. The latest rows of each
// output are stored with it, in chunks named out/OUTPUT/POSITION, so that cursors survive a restart.

import type { Codec } from '../../storage/codec/codec.ts';
import { damaged } from '../../storage/envelope.ts';
import type { Vault } from '../../storage/vault.ts';
import { type Border, MAIL } from '../border.ts';
import type { OutputLog } from '../output-log.ts';
import { addToDigest, type Digest } from './digest.ts';
import { hexOf } from './step-ids.ts';

/** By output, the position of the first row that is stored, and of the one after the last. */
export type Spans = ReadonlyMap<string, readonly [first: number, end: number]>;

export interface Chunk {
  readonly output: string;
  readonly start: number;
  readonly end: number;
  /** Absent once they are only in storage. */
  rows: readonly unknown[] | undefined;
}

/** Rows that are committed together. */
export interface Consignment {
  readonly chunks: readonly Chunk[];
  readonly digests: ReadonlyMap<string, Digest>;
}

/** What has an output's latest rows in memory. */
export interface KeptRows extends Pick<OutputLog, 'retention' | 'restore'> {
  /** The position of a row that must be kept, with all after it, whatever the retention. */
  readonly keepsFrom?: number;
}

export interface OutboxSettings {
  readonly vault: Vault;
  readonly codec: Codec;
  /** Rows of other outputs wait too, but are not stored. */
  readonly logs: ReadonlyMap<string, KeptRows>;
  readonly border?: Border | undefined;
  deliver(output: string, rows: readonly unknown[]): void;
}

export class Outbox {
  /** While it is set, rows only count towards the digests. */
  isReplaying = false;
  keepsDigests = true;
  heldRows = 0;
  spillableRows = 0;
  readonly #settings: OutboxSettings;
  #held: Chunk[] = [];
  /** How many of those have been looked at for spilling. */
  #spilledChunks = 0;
  #digests = new Map<string, Digest>();
  /** By output, the position of its next row. */
  readonly #ends = new Map<string, number>();
  /** By output, the chunks that storage has or is about to, oldest first. */
  readonly #stored = new Map<string, { start: number; end: number }[]>();
  #spans = new Map<string, readonly [number, number]>();

  constructor(settings: OutboxSettings) {
    const { border, logs, deliver } = settings;
    this.#settings = border
      ? {
          ...settings,
          logs: new Map([...logs, [MAIL, border.mailbox]]),
          deliver: (output, rows) =>
            output === MAIL ? border.mailbox.append(rows) : deliver(output, rows),
        }
      : settings;
  }

  hold(port: string, given: readonly unknown[]): void {
    const [output, rows] = this.#settings.border?.readdress(port, given) ?? [port, given];
    if (this.keepsDigests) this.#digests.set(output, addToDigest(this.#digests.get(output), rows));
    if (this.isReplaying) return;
    const start = this.#ends.get(output) ?? 0;
    this.#ends.set(output, start + rows.length);
    this.#held.push({ output, start, end: start + rows.length, rows });
    this.heldRows += (output === MAIL && this.#settings.border?.mailbox.weigh(rows)) || rows.length;
    if (this.#settings.logs.has(output)) this.spillableRows += rows.length;
  }

  take(): Consignment {
    const consignment = { chunks: this.#held, digests: this.#digests };
    this.#held = [];
    this.#digests = new Map();
    this.heldRows = this.spillableRows = this.#spilledChunks = 0;
    return consignment;
  }

  /** Moves the rows that wait to storage, where they do not count until they are committed. */
  async spill(): Promise<void> {
    const { vault, codec, logs } = this.#settings;
    for (const chunk of this.#held.slice(this.#spilledChunks)) {
      // Rows that would not come back as they are stay in memory.
      const bytes = logs.has(chunk.output) && codec.tryToEncode(chunk.rows);
      if (!bytes) continue;
      vault.put(nameOf(chunk.output, chunk.start), bytes);
      chunk.rows = undefined;
    }
    this.#spilledChunks = this.#held.length;
    this.spillableRows = 0;
    await vault.commit();
  }

  /** Adds the rows that must be kept to the vault's next commit, which must also store the result. */
  stage(all: readonly Chunk[]): Spans {
    const spans = new Map(this.#spans);
    for (const [output, { retention, keepsFrom = Infinity }] of this.#settings.logs) {
      const chunks = all.filter((chunk) => chunk.output === output);
      const end = chunks.at(-1)?.end;
      if (end === undefined) continue;
      const oldest = Math.min(keepsFrom, Math.max(0, end - Math.max(1, retention)));
      const stored = this.#stored.get(output) ?? [];
      for (let at = 0; at < chunks.length; ) {
        const { start, rows } = chunks[at];
        const group = [chunks[at++]];
        while (rows && chunks[at]?.rows) group.push(chunks[at++]);
        const chunk = {
          start: rows ? Math.max(start, oldest) : start,
          end: group[group.length - 1].end,
        };
        if (chunk.start >= chunk.end) continue;
        stored.push(chunk);
        const kept = group.filter((one) => one.end > chunk.start).flatMap((one) => one.rows ?? []);
        if (rows) this.#put(output, chunk.start, kept.slice(chunk.start - chunk.end));
      }
      this.#stored.set(output, stored);
      const first = stored.find((chunk) => chunk.end > oldest) as Chunk;
      spans.set(output, [first.start, end]);
    }
    this.#spans = spans;
    return spans;
  }

  /** Once they have been committed. */
  async publish(chunks: readonly Chunk[]): Promise<void> {
    const { vault, deliver } = this.#settings;
    for (const { output, start, rows } of chunks)
      deliver(output, rows ?? (await this.#read([nameOf(output, start)]))[0]);
    for (const [output, stored] of this.#stored) {
      const [first = 0] = this.#spans.get(output) ?? [];
      const obsolete = stored.findIndex(({ start }) => start >= first);
      for (const { start } of stored.splice(0, obsolete)) vault.delete(nameOf(output, start));
    }
  }

  /** Gives the outputs their stored rows, and says which of the vault's names those are. */
  async restore(spans: Spans, identity: string): Promise<string[]> {
    const { vault, logs } = this.#settings;
    const live: string[][] = [];
    const restored = new Map<string, unknown[]>();
    for (const [output, [first, end]] of spans) {
      const prefix = nameOf(output, '');
      const starts = vault.names
        .flatMap((name) => (name.startsWith(prefix) ? Number(name.slice(prefix.length)) : []))
        .filter((start) => start >= first && start < end)
        .sort((a, b) => a - b);
      const names = starts.map((start) => nameOf(output, start));
      live.push(names);
      if (!logs.has(output)) continue;
      const rows = (await this.#read(names)).flat(1);
      if (rows.length !== end - first) throw damaged(`a part of ${prefix}`, 'is missing');
      restored.set(output, rows);
      this.#ends.set(output, end);
      this.#stored.set(
        output,
        starts.map((start, at) => ({ start, end: starts[at + 1] ?? end })),
      );
    }
    this.#spans = new Map(spans);
    for (const [output, log] of logs) {
      const [first = 0] = spans.get(output) ?? [];
      log.restore(hexOf(identity + output), first, restored.get(output) ?? []);
    }
    return live.flat();
  }

  #put(output: string, start: number, rows: readonly unknown[]): void {
    this.#settings.vault.put(nameOf(output, start), this.#settings.codec.encodeRows(rows));
  }

  async #read(names: readonly string[]): Promise<unknown[][]> {
    const { vault, codec } = this.#settings;
    return (await vault.read(names)).map((bytes) => codec.decode<unknown[]>(bytes));
  }
}

function nameOf(output: string, start: number | ''): string {
  return `out/${hexOf(output)}/${start}`;
}
