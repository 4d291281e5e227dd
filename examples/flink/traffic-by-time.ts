// Cars at traffic lights, from `sensor,count` lines, in the three kinds of time window.
// They go by the clock, so type the lines in and watch the windows close.

import {
  defineJob,
  ProcessingTimeSessionWindows,
  SlidingProcessingTimeWindows,
  TumblingProcessingTimeWindows,
} from 'millrace';

export default defineJob((env) => {
  const cars = env
    .input<string>('lines')
    .filter((line) => line !== '')
    .map((line) => line.split(',').map(Number))
    .keyBy(0);

  cars.window(TumblingProcessingTimeWindows.of('5s')).sum(1).print('tumbling');
  cars.window(SlidingProcessingTimeWindows.of('10s', '5s')).sum(1).print('sliding');
  cars.window(ProcessingTimeSessionWindows.withGap('10s')).sum(1).print('session');
});
