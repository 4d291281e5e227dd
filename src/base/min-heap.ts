/** A binary heap of numbers, least first. */
export class MinHeap {
  /** Sorted values are already a heap. */
  readonly #values: number[];

  constructor(values: Iterable<number> = []) {
    this.#values = [...values].sort((a, b) => a - b);
  }

  get least(): number | undefined {
    return this.#values[0];
  }

  push(value: number): void {
    const values = this.#values;
    let hole = values.length;
    for (; hole > 0 && values[(hole - 1) >> 1] > value; hole = (hole - 1) >> 1) {
      values[hole] = values[(hole - 1) >> 1];
    }
    values[hole] = value;
  }

  dropLeast(): void {
    const values = this.#values;
    const last = values.pop();
    if (last === undefined || values.length === 0) return;
    let hole = 0;
    for (let child = 1; child < values.length; child = 2 * hole + 1) {
      if (values[child + 1] < values[child]) child++;
      if (values[child] >= last) break;
      values[hole] = values[child];
      hole = child;
    }
    values[hole] = last;
  }
}
