import {
  type Collector,
  defineJob,
  RichFlatMapFunction,
} from 'millrace';

type Reading = { room: string; degrees: number };

class Jumps extends RichFlatMapFunction<Reading, string> {
  last: number | null = null;

  flatMap(reading: Reading, out: Collector<string>) {
    const { room, degrees } = reading;
    const last = this.last;
    if (last !== null && Math.abs(degrees - last) > 10)
      out.collect(`${room}: ${last} to ${degrees}`);
    this.last = degrees;
  }
}

export default defineJob((env) => {
  env
    .input<Reading>('readings')
    .keyBy('room')
    .flatMap(new Jumps())
    .output('jumps');
});
