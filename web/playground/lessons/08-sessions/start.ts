import {
  count,
  defineJob,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Click = { user: string; ts: number };

const watermarks =
  WatermarkStrategy.forBoundedOutOfOrderness('4s');

export default defineJob((env) => {
  env
    .input<Click>('clicks')
    .assignTimestampsAndWatermarks(
      watermarks.withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .aggregate({ clicks: count() })
    .output('visits');
});
