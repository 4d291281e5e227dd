/**
 * Flink's users often emit an object that is in their state, or a part of it, and change it at the
 * next record. So the results of a call that has had such an object in its hands leave as copies.
 */
export class Loans {
  areOut = false;
  /** The call's record, which may pass through as it is unless it has gone into state. */
  record: unknown;

  readonly lend = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    this.areOut = true;
    if (value === this.record) this.record = undefined;
  };
}
