import { ids } from './items.ts';
import type { Job } from './job.ts';
import { LATE, LATE_RIGHT } from './tags.ts';
import { assigner, configure } from './windowing.ts';

const windowed = (joined, { scenario }: Job) =>
  configure(joined.where('key').equalTo('key').window(assigner(scenario.window)), scenario);

export function join(job: Job) {
  const joined = windowed(job.left().join(job.right()), job);
  const pairs = joined.apply((left, right) => [left.key, left.id, right.id]);
  job.observe('main', pairs);
}

export function coGroup(job: Job) {
  const groups = windowed(job.left().coGroup(job.right()), job).apply((left, right, out) => {
    const [any] = [...left, ...right];
    out.collect([any.key, ids(left), ids(right)]);
  });
  job.observe('main', groups);
}

export function intervalJoin(job: Job) {
  const { interval, lateOutput } = job.scenario;
  const [left, right] = [job.left().keyBy('key'), job.right().keyBy('key')];
  let joined = left.intervalJoin(right).between(interval.lower, interval.upper);
  if (interval.lowerExclusive) joined = joined.lowerBoundExclusive();
  if (interval.upperExclusive) joined = joined.upperBoundExclusive();
  if (lateOutput) joined = joined.sideOutputLeftLateData(LATE).sideOutputRightLateData(LATE_RIGHT);
  const pairs = joined.process((left, right, context, out) => {
    const apart = context.getRightTimestamp() - context.getLeftTimestamp();
    out.collect([left.key, left.id, right.id, apart, context.getTimestamp()]);
  });
  job.observe('main', pairs);
  if (lateOutput) {
    job.observeItems('late', pairs.getSideOutput(LATE));
    job.observeItems('lateRight', pairs.getSideOutput(LATE_RIGHT));
  }
}
