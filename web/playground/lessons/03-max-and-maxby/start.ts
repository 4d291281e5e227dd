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
    .max('grade')
    .map((g) => `${g.name}: ${g.subject} ${g.grade}`)
    .output('best');
});
