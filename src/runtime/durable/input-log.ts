// What has gone into the job since its last checkpoint: sends, a shard's mail, and moves of the clock.
// Each commit is a value named log/NUMBER, stored together with the rows that it caused.
//
// The log only saves waiting for a checkpoint. Whatever is too large for it, or cannot be played
// again, makes a *gap*, and from then on nothing is logged or published until the next checkpoint.

import type { Codec } from '../../storage/codec/codec.ts';
import { plainCodec } from '../../storage/codec/codec.ts';
import type { Vault } from '../../storage/vault.ts';
import type { Inlet } from '../inlet.ts';
import type { Machine } from '../machine.ts';
import type { MemoryPayload, Payload } from '../payload.ts';
import type { Digest } from './digest.ts';
import type { Consignment, Outbox, Spans } from './outbox.ts';
import type { RememberedId } from './snapshot.ts';

const MOST_LOGGED_BYTES = 8 * 2 ** 20;
const MOST_LOGGED_RECORDS = 100_000;
const MOST_WAITING_ENTRIES = 1000;

export interface LogEntry {
  readonly now: number;
  readonly deafMs: number;
  /** Both are absent for a move of the clock. */
  readonly send?: { readonly input: string; readonly payload: Uint8Array };
  readonly mail?: Uint8Array;
}

export interface LogRecord {
  readonly stretches: readonly Stretch[];
  readonly spans: Spans;
}

/** Some entries, and all that they caused. */
export interface Stretch {
  readonly entries: readonly LogEntry[];
  readonly ids: readonly RememberedId[];
  readonly digests: ReadonlyMap<string, Digest>;
}

/** A promise that something will be stored. */
export class Receipt {
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor() {
    this.promise.catch(() => {});
  }
}

export function logName(number: number): string {
  return `log/${number}`;
}

export interface LogSettings {
  readonly isOn: boolean;
  readonly vault: Vault;
  readonly codec: Codec;
  readonly outbox: Outbox;
  readonly machine: Machine;
  remember(id: RememberedId): void;
  fail(error: unknown): void;
}

export class InputLog {
  /** The number of its next commit. */
  next = 0;
  /** Resolves once all that the job has taken so far is stored. */
  receipt: Promise<void> = Promise.resolve();
  /** Present while there is a gap. A checkpoint takes it over. */
  gap: Receipt | undefined;
  /** Whether anything has come in since the last checkpoint. */
  hasNews = false;
  /** How much has been sent since then. */
  bytes = 0;
  readonly #settings: LogSettings;
  #entries: LogEntry[] = [];
  #send: LogEntry | undefined;
  /** What waits for the vault's turn. More can join it until that comes. */
  #commit: [Stretch, Consignment][] | undefined;

  constructor(settings: LogSettings) {
    this.#settings = settings;
  }

  get isOn(): boolean {
    return this.#settings.isOn;
  }

  noteClock(): void {
    const { now, deafMs } = this.#settings.machine;
    if (this.isOn && !this.gap) this.#entries.push({ now, deafMs });
  }

  /** Before a send, while its data is as it was given. Says whether the send is logged. */
  begin({ source }: Inlet, payload: Payload): boolean {
    const { machine, codec } = this.#settings;
    const logged = this.isOn && !this.gap && asLogged(payload);
    const bytes = logged && codec.tryToEncode(logged);
    const { now, deafMs } = machine;
    if (bytes) this.#send = { now, deafMs, send: { input: source.name, payload: bytes } };
    else this.skip();
    return Boolean(bytes);
  }

  /** The same for a shard's mail. */
  beginMail(mail: Uint8Array): boolean {
    const { now, deafMs } = this.#settings.machine;
    const isLogged = this.isOn && !this.gap && mail.length <= MOST_LOGGED_BYTES;
    if (isLogged) this.#send = { now, deafMs, mail };
    else this.skip();
    return isLogged;
  }

  abort(): void {
    this.#send = undefined;
  }

  end({ source }: Inlet, id: string | undefined, time: number): void {
    const ids: RememberedId[] = id === undefined ? [] : [[source.name, id, time]];
    ids.forEach(this.#settings.remember);
    this.commitEntry(ids);
  }

  /** Commits what was begun, if it is logged. */
  commitEntry(ids: readonly RememberedId[] = []): void {
    if (!this.#send) return;
    this.#entries.push(this.#send);
    this.bytes += (this.#send.send?.payload ?? this.#send.mail)?.length ?? 0;
    this.#send = undefined;
    this.#flush(ids);
  }

  /** Says that something is about to happen which is not logged. */
  skip(): void {
    this.hasNews = true;
    this.gap ??= new Receipt();
    this.receipt = this.gap.promise;
  }

  /** Commits what the clock has caused, if anyone could be waiting for that. The machine is at rest. */
  flushIfDue(): void {
    const isDue = this.#settings.outbox.heldRows > 0 || this.#entries.length > MOST_WAITING_ENTRIES;
    if (this.isOn && !this.gap && isDue) this.#flush([]);
  }

  /** Commits the moves of the clock that nobody is waiting for, unless the job is in the midst of work. */
  async flushClock(): Promise<void> {
    const { isSuspended, journal } = this.#settings.machine;
    const isAtRest = !this.gap && !this.#send && !isSuspended && !journal.isOpen;
    if (!isAtRest || this.#entries.length === 0 || this.#settings.vault.isBusy) return;
    this.#flush([]);
    await this.receipt;
  }

  /** Hands all that is not yet on its way to storage over to a checkpoint, which settles the receipt. */
  cut(): Receipt {
    const receipt = this.gap ?? new Receipt();
    this.gap = this.#commit = undefined;
    this.#entries = [];
    this.hasNews = false;
    this.bytes = 0;
    this.receipt = receipt.promise;
    return receipt;
  }

  #flush(ids: readonly RememberedId[]): void {
    const consignment = this.#settings.outbox.take();
    const stretch = { entries: this.#entries, ids, digests: consignment.digests };
    this.#entries = [];
    this.hasNews = true;
    if (this.#commit) {
      this.#commit.push([stretch, consignment]);
      return;
    }
    const [number, commit] = [this.next++, [[stretch, consignment]] as [Stretch, Consignment][]];
    this.#commit = commit;
    this.receipt = this.#settings.vault.inTurn(() => this.#write(number, commit));
    this.receipt.catch(this.#settings.fail);
  }

  async #write(number: number, commit: readonly [Stretch, Consignment][]): Promise<void> {
    const { vault, outbox } = this.#settings;
    if (this.#commit === commit) this.#commit = undefined;
    const chunks = commit.flatMap(([, { chunks }]) => chunks);
    const record: LogRecord = {
      stretches: commit.map(([one]) => one),
      spans: outbox.stage(chunks),
    };
    vault.put(logName(number), plainCodec.encode(record));
    await vault.commit();
    // What is stored stands, even if its rows cannot be read back.
    await outbox.publish(chunks).catch((error) => {
      vault.shut(error);
      this.#settings.fail(error);
    });
  }
}

/** Nothing if it is too large to log, or can be read only once. */
function asLogged(payload: Payload): MemoryPayload | undefined {
  if (payload.kind === 'bytes')
    return payload.bytes.length <= MOST_LOGGED_BYTES ? payload : undefined;
  if (payload.kind === 'columns') {
    const isSmallList = (list: unknown): boolean =>
      (Array.isArray(list) || ArrayBuffer.isView(list)) &&
      (list as unknown[]).length <= MOST_LOGGED_RECORDS;
    return Object.values(payload.table ?? {}).every(isSmallList) ? payload : undefined;
  }
  if (payload.kind !== 'batches') return undefined;
  const records: unknown[] = [];
  for (const batch of payload.batches) {
    if (records.length + batch.length > MOST_LOGGED_RECORDS) return undefined;
    for (const record of batch) records.push(record);
  }
  return { kind: 'records', records };
}
