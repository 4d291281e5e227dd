import { defineJob } from 'millrace';

type Sale = { city: string; units: number };

export default defineJob((env) => {
  env.setParallelism(1);
  env.setMaxParallelism(12);

  env
    .input<Sale>('sales')
    .keyBy('city')
    .sum('units')
    .map(({ city, units }) => `${city} ${units}`)
    .output('totals');
});
