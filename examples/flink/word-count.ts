// Counts the words that come from a socket: in all, and in each five seconds.
// Start `nc -lk 9999` first, and type into it.

import { defineJob, TumblingProcessingTimeWindows } from 'millrace';

export default defineJob((env) => {
  const port = env.getConfig().getGlobalJobParameters().getInt('port', 9999);
  const words = env
    .socketTextStream('127.0.0.1', port)
    .flatMap((line) => line.match(/\S+/g) ?? [])
    .map((word): [string, number] => [word, 1])
    .keyBy(0);

  words.sum(1).print();
  words.window(TumblingProcessingTimeWindows.of('5s')).sum(1).print('in 5s');
});
