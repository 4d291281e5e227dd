import {
  defineJob,
  sum,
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
    .aggregate({ cars: sum('cars') })
    .output('load');
});
