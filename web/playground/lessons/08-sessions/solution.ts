import {
  count,
  defineJob,
  EventTimeSessionWindows,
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
    .window(EventTimeSessionWindows.withGap('3s'))
    .aggregate({ clicks: count() })
    .output('visits');
});
