// Sinks that commit in two phases: a host's own, and what becomes of them without checkpoints.

import type { Progress } from '../base/turns.ts';
import { receiverOf, type SinkFunction } from '../functions/io-functions.ts';
import { RuntimeContext } from '../functions/runtime-context.ts';
import { Loans } from '../state/loans.ts';
import { OperatorStore } from '../state/operator-store.ts';
import type { Attempt } from './attempt.ts';
import type { Machine } from './machine.ts';

export interface HostSink {
  readonly sink: SinkFunction<unknown>;
  readonly store: OperatorStore;
}

export function adoptSink(machine: Machine, output: string, instance: object): HostSink {
  const { journal, instances, stages, plan } = machine;
  const name = `output(${output})`;
  const store = new OperatorStore({ name, journal, loans: new Loans(), now: () => machine.now });
  const { settings } = plan.slots[0];
  const { isRestart, isDurable } = machine.host;
  const warn = machine.warn.bind(machine);
  const task = {
    name,
    subtask: 0,
    parallelism: 1,
    maxParallelism: 1,
    settings,
    isRestart,
    isDurable,
    warn,
  };
  const context = new RuntimeContext(task, undefined);
  instances?.adopt({ instance, name, stage: stages[0], context, store, parameters: undefined });
  return { sink: receiverOf(instance), store };
}

/** Without checkpoints, Flink would commit nothing at all. */
export function commitAtEnd(attempt: Attempt): Progress {
  const { instances, isDone } = attempt.machine;
  if (!isDone || !instances?.haveListeners) return undefined;
  const checkpoint = attempt.nextCheckpoint();
  return instances
    .snapshotOthers(checkpoint, true)
    .then(() => instances.notify(checkpoint.getCheckpointId()));
}

export function warnOfLateCommits({ machine, keeper }: Attempt): void {
  const { instances, plan } = machine;
  const name = instances?.transactional[0];
  if (keeper || !name || plan.sources.every(({ step }) => step.node.source?.isBounded)) return;
  machine.warn(
    'commits',
    `${name} commits only if the input ends, because the job takes no checkpoints. Call env.enableCheckpointing().`,
  );
}
