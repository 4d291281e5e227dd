// The counterparts of TimerRules.java and TimerJobs.java.

import { KeyedCoProcessFunction, KeyedProcessFunction, TimeDomain } from 'millrace';
import type { Scenario } from '../scenario.ts';
import type { Job } from './job.ts';
import { MEMORIES } from './memory.ts';
import { SIDE } from './tags.ts';

function timerRules(spec: Scenario['timers'], runtimeContext) {
  const { step, rearm, cancelsNext, processingTime } = spec;
  const memory = MEMORIES[spec.state](runtimeContext);
  return {
    memory,
    onItem(item, context) {
      const timers = context.timerService();
      memory.add(item);
      const time = (Math.floor(context.timestamp() / step) + 1) * step;
      if (item.v < 2) timers.deleteEventTimeTimer(time);
      else if (item.v === 2) timers.registerEventTimeTimer(time - 5 * step);
      else timers.registerEventTimeTimer(time);

      if (!processingTime) return;
      if (item.v === 9) timers.deleteProcessingTimeTimer(time);
      else if (item.v % 2 === 1) timers.registerProcessingTimeTimer(time);
    },
    onTimer(time, context) {
      const timers = context.timerService();
      const mark = context.timeDomain() === TimeDomain.EVENT_TIME ? 'e' : 'p';
      const row = [context.getCurrentKey(), mark + time, timers.currentWatermark(), memory.read()];
      if (time % 2 === 0) memory.state.clear();
      if (cancelsNext) timers.deleteEventTimeTimer(time + step);
      if (rearm && time % 3 !== 0) timers.registerEventTimeTimer(time + rearm);
      return row;
    },
  };
}

export function timers(job: Job) {
  class OneInput extends KeyedProcessFunction {
    #rules;

    override open() {
      this.#rules = timerRules(job.scenario.timers, this.getRuntimeContext());
    }

    override processElement(item, context, out) {
      this.#rules.onItem(item, context);
      const watermark = context.timerService().currentWatermark();
      if (item.v > 6) out.collect([context.getCurrentKey(), watermark]);
    }

    override onTimer(time, context, out) {
      out.collect(this.#rules.onTimer(time, context));
      if (time % 4 === 0) context.output(SIDE, [context.getCurrentKey(), context.timestamp()]);
    }
  }

  const keyed = job.input().keyBy('key');
  const rows = keyed.process({ create: () => new OneInput() });
  job.observe('main', rows);
  job.observe('side', rows.getSideOutput(SIDE));
}

export function coProcess(job: Job) {
  class TwoInputs extends KeyedCoProcessFunction {
    #rules;

    override open() {
      this.#rules = timerRules(job.scenario.timers, this.getRuntimeContext());
    }

    override processElement1(item, context) {
      this.#rules.onItem(item, context);
    }

    override processElement2(_item, context, out) {
      const watermark = context.timerService().currentWatermark();
      out.collect([context.getCurrentKey(), watermark, this.#rules.memory.read()]);
    }

    override onTimer(time, context, out) {
      out.collect(this.#rules.onTimer(time, context));
    }
  }

  const connected = job.left().connect(job.right()).keyBy('key', 'key');
  job.observe('main', connected.process(new TwoInputs()));
}
