import type { Plan } from '../../plan/plan.ts';
import { ByteWriter } from '../../storage/bytes.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Attempt } from '../attempt.ts';
import type { Stage } from '../stage.ts';
import type { RememberedId, SavedKeys, SavedStep, SavedSubtask, Snapshot } from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';
import { saveValues } from './values.ts';

/** That of a job to which nothing has happened. */
export function blankSnapshot({ isBatchMode }: Plan, time: number): Snapshot {
  const none = { deafMs: 0, promptCount: 0, steps: [], hostSinks: [] };
  return { ...none, id: 0, time, isBatchMode, isFinished: false };
}

/** The job must have been brought to rest. Nothing that it does later changes the result. */
export function snapshotOf(
  attempt: Attempt,
  codec: Codec,
  keysOf: (stage: Stage) => SavedKeys | undefined,
): Snapshot {
  const { machine, inlets, hostSinks, pump } = attempt;
  const { plan, endings, exchanges } = machine;
  const ids = stepIdsOf(plan);
  const out = new ByteWriter();
  const subtaskOf = (stage: Stage): SavedSubtask => {
    const { operator, counts, watermarkIn, reading, operatorStore: store, step } = stage;
    const { fields = {}, held } = operator.save?.() ?? {};
    return {
      ...structuredClone({ counts, watermarkIn, reading, fields }),
      late: operator.late && [operator.late.count, operator.late.shortfallMs],
      hasEnded: endings.hasEnded(stage),
      values: saveValues(codec, out, { store, held, owner: step.name }),
      keyed: keysOf(stage),
    };
  };
  const steps = plan.steps.map((step): SavedStep => {
    const inlet = step.node.source && inlets.get(step.node.port ?? '');
    return {
      id: ids[step.rank],
      name: step.name,
      maxParallelism: step.maxParallelism,
      openSides: endings.openSidesOf(step),
      exchange: exchanges.find((exchange) => exchange.step === step)?.save(),
      columns: inlet && new Map(inlet.knownColumns),
      subtasks: machine.stagesOf(step).map(subtaskOf),
    };
  });
  return {
    id: attempt.checkpointId,
    time: machine.now,
    deafMs: machine.deafMs,
    promptCount: pump.promptCount,
    isBatchMode: plan.isBatchMode,
    isFinished: machine.isDone,
    steps,
    hostSinks: [...hostSinks].map(([output, { store }]) => [
      output,
      saveValues(codec, out, { store, owner: output }),
    ]),
  };
}

export function idsOf({ inlets, clock }: Attempt): RememberedId[] {
  return [...inlets].flatMap(([input, { ids }]) =>
    ids.list(clock.now()).map(([id, time]): RememberedId => [input, id, time]),
  );
}
