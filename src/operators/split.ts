import type { Origin } from '../formats/parcel.ts';

/** One part of a source's input, which is the origin of its parcels. The source runs ahead of the job. */
export class Split implements Origin {
  readonly label: string;
  readonly unit: string;
  /** As the source has last said. Neither counts until the job has had all that it collected. */
  isCaughtUp = false;
  isReleased = false;
  waitingParcels = 0;

  constructor(label: string, unit: string) {
    this.label = label;
    this.unit = unit;
  }

  get isQuiet(): boolean {
    return this.isCaughtUp && this.waitingParcels === 0;
  }

  get isOver(): boolean {
    return this.isReleased && this.waitingParcels === 0;
  }
}
