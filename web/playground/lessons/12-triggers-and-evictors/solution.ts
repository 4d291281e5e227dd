import {
  CountEvictor,
  CountTrigger,
  defineJob,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Reading = { road: string; cars: number; ts: number };

const watermarks =
  WatermarkStrategy.forMonotonousTimestamps();

export default defineJob((env) => {
  env
    .input<Reading>('traffic')
    .assignTimestampsAndWatermarks(
      watermarks.withTimestampAssigner('ts'),
    )
    .keyBy('road')
    .window(TumblingEventTimeWindows.of('8s'))
    .trigger(CountTrigger.of(2))
    .evictor(CountEvictor.of(3))
    .apply<string>((_road, _window, readings, out) => {
      const cars = readings.map((one) => one.cars);
      out.collect(cars.join(' + '));
    })
    .output('load');
});
