import {
  type Collector,
  defineJob,
  RichFlatMapFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

type Reading = { room: string; degrees: number };

class Jumps extends RichFlatMapFunction<Reading, string> {
  last!: ValueState<number>;

  override open() {
    this.last = this.getRuntimeContext().getState(
      new ValueStateDescriptor('last'),
    );
  }

  flatMap(reading: Reading, out: Collector<string>) {
    const { room, degrees } = reading;
    const last = this.last.value();
    if (last !== null && Math.abs(degrees - last) > 10)
      out.collect(`${room}: ${last} to ${degrees}`);
    this.last.update(degrees);
  }
}

export default defineJob((env) => {
  env
    .input<Reading>('readings')
    .keyBy('room')
    .flatMap(new Jumps())
    .output('jumps');
});
