// One stream controls another: words on the control stream are blocked on the data stream.
// Connected streams race, so `InputSelectable` has the control stream read first.

import {
  type Collector,
  defineJob,
  type InputSelectable,
  InputSelection,
  RichCoFlatMapFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

class Blocklist extends RichCoFlatMapFunction<string, string, string> implements InputSelectable {
  #isBlocked!: ValueState<boolean>;

  override open(): void {
    this.#isBlocked = this.getRuntimeContext().getState(new ValueStateDescriptor('blocked'));
  }

  /** The second input is read once the first has ended. */
  nextSelection(): InputSelection {
    return InputSelection.FIRST;
  }

  flatMap1(): void {
    this.#isBlocked.update(true);
  }

  flatMap2(word: string, out: Collector<string>): void {
    if (!this.#isBlocked.value()) out.collect(word);
  }
}

export default defineJob((env) => {
  const words = env
    .fromElements('Flink', 'Marvel', 'Disney', 'Hollywood', 'Java')
    .keyBy((word) => word);
  const control = env.fromElements('Flink', 'Java').keyBy((word) => word);

  control.connect(words).flatMap(new Blocklist()).print();
});
