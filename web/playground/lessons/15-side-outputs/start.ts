import { defineJob, OutputTag } from 'millrace';

type Log = { level: string; text: string };

const ERRORS = new OutputTag<string>('errors');

export default defineJob((env) => {
  const sorted = env
    .input<Log>('logs')
    .process<string>(({ level, text }, ctx, out) => {
      if (level === 'error') ctx.output(ERRORS, text);
      else out.collect(text);
    });

  sorted.output('rest');
  sorted.getSideOutput(ERRORS).output('errors');
});
