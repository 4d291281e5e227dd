import { RichMapFunction } from 'millrace';
import { combine } from './items.ts';
import type { Job } from './job.ts';

export function rolling(job: Job) {
  const { fn, last } = job.scenario;
  const keyed = job.input().keyBy('key');
  const args = fn === 'reduce' ? [combine] : fn.endsWith('By') ? ['v', !last] : ['v'];
  job.observeItems('main', keyed[fn](...args));
}

class Subtask extends RichMapFunction {
  override map({ key }) {
    return [key, this.getRuntimeContext().getTaskInfo().getIndexOfThisSubtask()];
  }
}

export function subtask(job: Job) {
  const isText = job.scenario.keyType === 'string';
  const keyed = job.input().keyBy(({ key }) => (isText ? key : Number(key)));
  job.observe('main', keyed.map({ create: () => new Subtask() }));
}
