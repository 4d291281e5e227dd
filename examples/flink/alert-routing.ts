// Splits a stream in one pass: three types of alert get a side output each, and the rest go on.

import {
  type Collector,
  defineJob,
  OutputTag,
  type ProcessContext,
  ProcessFunction,
} from 'millrace';

interface Alert {
  type: string;
  message: string;
}

const TAGS = ['MACHINE', 'DOCKER', 'MIDDLEWARE'].map((type) => new OutputTag<string>(type));

class Router extends ProcessFunction<Alert, string> {
  processElement({ type, message }: Alert, ctx: ProcessContext, out: Collector<string>): void {
    const tag = TAGS.find((each) => each.getId() === type);
    if (tag) ctx.output(tag, message);
    else out.collect(message);
  }
}

export default defineJob((env) => {
  const routed = env.input<Alert>('alerts').process(new Router());

  for (const tag of TAGS) routed.getSideOutput(tag).print(tag.getId());
  routed.print('other');
});
