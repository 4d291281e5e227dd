import { defineJob, OutputTag } from 'millrace';

type Log = { level: string; text: string };

const ERRORS = new OutputTag<string>('errors');
const WARNINGS = new OutputTag<string>('warnings');

export default defineJob((env) => {
  const sorted = env
    .input<Log>('logs')
    .process<string>(({ level, text }, ctx, out) => {
      if (level === 'error') ctx.output(ERRORS, text);
      else if (level === 'warn') ctx.output(WARNINGS, text);
      else out.collect(text);
    });

  sorted.output('rest');
  sorted.getSideOutput(ERRORS).output('errors');
  sorted.getSideOutput(WARNINGS).output('warnings');
});
