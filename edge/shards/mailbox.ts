import { Signal } from '../../src/base/signal.ts';
import { type Letter, laneOf, type Mailing, type Posted } from './letters.ts';

/** With more mail than this undelivered, input waits. */
const MOST_BYTES = 8 * 2 ** 20;
const ROW_BYTES = 50;

/** A shard asks another for its letters. */
export interface Pull {
  readonly shard: number;
  readonly levels: readonly number[];
  /** By lane, the position before which it has stored them all. */
  readonly received: ReadonlyMap<string, number>;
  /** The last tick for which all shards have sent theirs. */
  readonly through: number;
}

/** The letters that a shard has stored, until their receivers are known to have done so too. */
export class Mailbox {
  /** Storage keeps what `keepsFrom` says, and no more. */
  readonly retention = 0;
  /** How many mailings there have ever been. */
  end = 0;
  readonly emptied = new Signal();
  readonly #sender: number;
  readonly #onOwnMail: () => void;
  #letters: Posted[] = [];

  /** `onOwnMail` hears of letters that no wave is about to fetch. */
  constructor(sender: number, onOwnMail: () => void) {
    this.#sender = sender;
    this.#onOwnMail = onOwnMail;
  }

  get keepsFrom(): number {
    return this.#letters[0]?.position ?? this.end;
  }

  get isFull(): boolean {
    return bytesIn(this.#letters) > MOST_BYTES;
  }

  weigh(rows: readonly unknown[]): number {
    return Math.ceil(
      bytesIn((rows as readonly Mailing[]).flatMap(({ letters }) => letters)) / ROW_BYTES,
    );
  }

  append(rows: readonly unknown[]): void {
    const mailings = rows as readonly Mailing[];
    for (const mailing of mailings)
      this.#letters.push(...posted(mailing, this.#sender, this.end++));
    if (mailings.some(({ tick }) => tick === undefined)) this.#onOwnMail();
  }

  restore(_identity: string, start: number, rows: readonly unknown[]): void {
    this.end = start;
    this.append(rows);
  }

  pull({ shard, levels, received, through }: Pull): Posted[] {
    const isAsked = (letter: Posted): boolean =>
      letter.shard === shard && levels.includes(letter.level);
    this.#letters = this.#letters.filter(
      (letter) => !isAsked(letter) || letter.position >= (received.get(laneOf(letter)) ?? 0),
    );
    const tooEarly = new Set<string>();
    return this.#letters.filter(isAsked).filter((letter) => {
      if (letter.tick > through) tooEarly.add(laneOf(letter));
      return !tooEarly.has(laneOf(letter));
    });
  }

  /** Once a whole wave has passed that began after those mailings were stored. */
  forget(end: number): void {
    this.#letters = this.#letters.filter(({ position }) => position >= end);
    this.emptied.notify();
  }
}

export function posted(
  { from, tick, letters }: Mailing,
  sender: number,
  position: number,
): Posted[] {
  const ownTick = sender === 0 && from === 0 ? position + 1 : 0;
  return letters.map((letter) => ({ ...letter, sender, from, position, tick: tick ?? ownTick }));
}

function bytesIn(letters: readonly Letter[]): number {
  return letters.reduce((total, { bytes }) => total + bytes.length, 0);
}
