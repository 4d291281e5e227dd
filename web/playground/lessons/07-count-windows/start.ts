import { defineJob } from 'millrace';

type Reading = { road: string; cars: number };

export default defineJob((env) => {
  env
    .input<Reading>('traffic')
    .keyBy('road')
    .countWindow(2)
    .apply<string>((_road, _window, readings, out) => {
      const cars = readings.map((one) => one.cars);
      out.collect(cars.join(' + '));
    })
    .output('load');
});
