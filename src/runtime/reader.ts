import type { Signal } from '../base/signal.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import { BROADCAST } from '../operators/partitioners.ts';
import type { Source, Step } from '../plan/plan.ts';
import type { Machine } from './machine.ts';
import type { Stage } from './stage.ts';

export const LONGEST_TURN = 4096;

/** One subtask of a pull source. */
export class Reader {
  readonly source: Source;
  readonly stage: Stage;
  readonly feed: Feed;
  /** The stage whose watermark is this source's. */
  readonly pace: Stage;
  /** Whether, with threads, its records can reach that stage some time after they are pushed. */
  readonly isPaceLate: boolean;
  readonly isBroadcast: boolean;
  /** The steps that its records reach. */
  readonly #fed: readonly Step[];
  /** What the feed has given and the machine has not had, from the record at `offset` on. */
  head: IteratorResult<Parcel> | { readonly failure: unknown } | undefined;
  offset = 0;
  parcelCount = 0;
  #pending: Promise<void> | undefined;

  constructor(source: Source, stage: Stage, feed: Feed, machine: Machine) {
    this.source = source;
    this.stage = stage;
    this.feed = feed;
    const fed = machine.plan.steps.filter(({ sources }) => sources.includes(source.step));
    this.#fed = fed;
    const paces = machine.stagesOf(fed.find(({ node }) => node.watermarks) ?? source.step);
    this.pace = paces[stage.subtask % paces.length];
    const { isChained, inputs } = this.pace.step;
    const isNext = this.pace === stage || (isChained && inputs[0].from === source.step);
    this.isPaceLate = !isNext && !feed.isLive;
    const isOwn = (step: Step): boolean => fed.includes(step);
    this.isBroadcast = fed.some(({ inputs }) =>
      inputs.some(({ from, partitioning }) => partitioning === BROADCAST && isOwn(from)),
    );
  }

  /** Asks the feed for more, unless there is a head or one is on its way. */
  fill(onArrival: Signal): Promise<void> | undefined {
    if (this.head || this.#pending) return this.#pending;
    const arrive = (head: Reader['head']): void => {
      this.head = head;
      this.#pending = undefined;
      onArrival.notify();
    };
    const next = this.feed.parcels.next();
    if (!(next instanceof Promise)) return void arrive(next);
    this.#pending = next.then(arrive, (failure) => arrive({ failure }));
    return this.#pending;
  }

  precedes(other: Reader): boolean {
    // The watermarks of sources that never meet have nothing to do with each other.
    const doMeet = this.#fed.some((step) => other.#fed.includes(step));
    const order =
      (doMeet && this.pace.counts.watermark - other.pace.counts.watermark) ||
      Number(other.isBroadcast) - Number(this.isBroadcast) ||
      Math.floor(this.stage.reading.count / LONGEST_TURN) -
        Math.floor(other.stage.reading.count / LONGEST_TURN);
    return order < 0;
  }
}
