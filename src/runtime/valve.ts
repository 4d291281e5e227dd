/** Turns the watermarks of several channels into one, which never falls. */
export class Valve {
  watermark = -Infinity;
  readonly #watermarks: number[];
  readonly #areIdle: boolean[];
  readonly #joinsInputs: boolean;

  /**
   * As in Flink, one that joins an operator's two inputs differs a little: an input that wakes holds
   * time back at once, and time stands still while both are idle.
   */
  constructor(channelCount: number, joinsInputs: boolean) {
    this.#watermarks = new Array(channelCount).fill(-Infinity);
    this.#areIdle = new Array(channelCount).fill(false);
    this.#joinsInputs = joinsInputs;
  }

  /** A channel that has reached `Infinity` has no more to say, so it does not count as awake. */
  get isIdle(): boolean {
    const isQuiet = (watermark: number, channel: number): boolean =>
      this.#areIdle[channel] || watermark === Infinity;
    return this.#areIdle.includes(true) && this.#watermarks.every(isQuiet);
  }

  /** Takes note of a channel, and leaves the watermark as it is. */
  restore(channel: number, isIdle: boolean, watermark: number): void {
    this.#areIdle[channel] = isIdle;
    this.#watermarks[channel] = watermark;
  }

  update(channel: number, isIdle: boolean, watermark = this.#watermarks[channel]): void {
    this.restore(channel, isIdle, watermark);
    let lowest = Infinity;
    let highest = -Infinity;
    for (let other = 0; other < this.#watermarks.length; other++) {
      const time = this.#watermarks[other];
      if (time === Infinity) continue;
      highest = Math.max(highest, time);
      // One that has woken behind the others is passed over until it catches up.
      const counts = !this.#areIdle[other] && (this.#joinsInputs || time >= this.watermark);
      if (counts) lowest = Math.min(lowest, time);
    }
    if (lowest < Infinity) this.watermark = Math.max(this.watermark, lowest);
    else if (this.#watermarks.every((time) => time === Infinity)) this.watermark = Infinity;
    else if (this.isIdle && !this.#joinsInputs) this.watermark = Math.max(this.watermark, highest);
  }

  /** Gives the function that brings it back to how it is now. */
  save(): () => void {
    const [watermark, watermarks, areIdle] = [
      this.watermark,
      [...this.#watermarks],
      [...this.#areIdle],
    ];
    return () => {
      this.watermark = watermark;
      Object.assign(this.#watermarks, watermarks);
      Object.assign(this.#areIdle, areIdle);
    };
  }
}
