import { defineJob } from 'millrace';

type Grade = {
  name: string;
  subject: string;
  grade: number;
};

export default defineJob((env) => {
  env
    .input<Grade>('grades')
    .keyBy('name')
    .reduce((soFar, next) => ({
      ...next,
      grade: Math.max(soFar.grade, next.grade),
    }))
    .map((g) => `${g.name}: ${g.subject} ${g.grade}`)
    .output('totals');
});
