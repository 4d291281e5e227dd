// Cars at traffic lights, from `sensor,count` lines, in windows that count each sensor's records:
// every five, and at every third the last five. A window that never fills never fires.

import { defineJob } from 'millrace';

export default defineJob((env) => {
  const cars = env
    .input<string>('lines')
    .filter((line) => line !== '')
    .map((line) => line.split(',').map(Number))
    .keyBy(0);

  cars.countWindow(5).sum(1).print('tumbling');
  cars.countWindow(5, 3).sum(1).print('sliding');
});
