import { defineJob } from 'millrace';

type Line = { text: string };

export default defineJob((env) => {
  env
    .input<Line>('lines')
    .flatMap((line) => line.text.split(' '))
    .map((word) => ({ word, count: 1 }))
    // Add up the counts of each word here.
    .output('counts');
});
