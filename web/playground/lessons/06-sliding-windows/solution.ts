import {
  defineJob,
  SlidingEventTimeWindows,
  sum,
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
    .window(SlidingEventTimeWindows.of('8s', '4s'))
    .aggregate({ cars: sum('cars') })
    .output('load');
});
