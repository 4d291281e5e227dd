import { avg, count, defineJob, max, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';

export interface Quake {
  /** When the ground shook. */
  time: number;
  /** When the report was last revised, which can be days later. */
  updated: number;
  mag: number;
}

/** How long a day stays open for reports that are still being revised. */
export const PATIENCE = '4d';

function strengthOf({ mag }: Quake): string {
  if (mag < 2) return 'under 2';
  return mag < 4 ? '2 to 4' : '4 and up';
}

export default defineJob((env) => {
  env
    .input<Quake>('quakes')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness(PATIENCE).withTimestampAssigner('time'),
    )
    .keyBy(strengthOf)
    .window(TumblingEventTimeWindows.of('1d'))
    .aggregate({ quakes: count(), mean: avg('mag'), strongest: max('mag') })
    .output('daily');
});
