// Each sensor's peak in each minute, from a ProcessWindowFunction. Window state keeps a late reading
// from repeating a peak, and global state spots a sensor's all-time highs.

import {
  type Collector,
  defineJob,
  OutputTag,
  ProcessWindowFunction,
  TumblingEventTimeWindows,
  ValueStateDescriptor,
  WatermarkStrategy,
  type WindowContext,
} from 'millrace';

interface Reading {
  sensor: string;
  ts: number;
  value: number;
}

type Peak = [sensor: string, windowEnd: number, maximum: number];

const REPORTED = new ValueStateDescriptor<number>('reported');
const HIGHEST = new ValueStateDescriptor<number>('highest');
const NEW_HIGHS = new OutputTag<Peak>('new highs');

class Peaks extends ProcessWindowFunction<Reading, Peak, string> {
  process(sensor: string, context: WindowContext, readings: Reading[], out: Collector<Peak>): void {
    const maximum = readings.reduce((most, { value }) => Math.max(most, value), -Infinity);
    const peak: Peak = [sensor, context.window().getEnd(), maximum];

    const reported = context.windowState().getState(REPORTED);
    if (maximum === reported.value()) return;
    reported.update(maximum);
    out.collect(peak);

    const highest = context.globalState().getState(HIGHEST);
    if (maximum <= (highest.value() ?? -Infinity)) return;
    highest.update(maximum);
    context.output(NEW_HIGHS, peak);
  }
}

export default defineJob((env) => {
  const peaks = env
    .input<Reading>('readings')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
    )
    .keyBy('sensor')
    .window(TumblingEventTimeWindows.of('1m'))
    .allowedLateness('1m')
    .process(new Peaks());

  peaks.print('peak');
  peaks.getSideOutput(NEW_HIGHS).print('new high');
});
