import type { Plan } from '../../plan/plan.ts';
import { ByteWriter } from '../../storage/bytes.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Attempt } from '../attempt.ts';
import type { Stage } from '../stage.ts';
import type {
  RememberedId,
  SavedKeys,
  SavedStep,
  SavedSubtask,
  SavedValues,
  Snapshot,
} from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';
import { saveValues } from './values.ts';

/** That of a job to which nothing has happened. */
export function blankSnapshot({ isBatchMode }: Plan, time: number): Snapshot {
  const none = { deafMs: 0, promptCount: 0, steps: [], hostSinks: [] };
  return { ...none, id: 0, time, isBatchMode, isFinished: false };
}

export type KeysOf = (stage: Stage) => SavedKeys | undefined;

/**
 * Brings a job to rest, and gives the function that takes its snapshot, which must be called within
 * the same turn. Nothing that the job does later changes the result.
 */
export async function prepareSnapshot(
  attempt: Attempt,
  codec: Codec,
): Promise<(keysOf: KeysOf) => Snapshot> {
  const ofSources = new Map<Stage, SavedValues>();
  // A source goes on running, and may change the very objects that it has put in its state.
  await attempt.quiesce(() => {
    for (const stage of attempt.machine.stages.filter(({ step }) => step.node.source)) {
      const source = { store: stage.operatorStore, owner: stage.step.name };
      ofSources.set(stage, saveValues(codec, new ByteWriter(), source));
    }
  });
  return (keysOf) => snapshotOf(attempt, codec, { keysOf, ofSources });
}

function snapshotOf(
  attempt: Attempt,
  codec: Codec,
  { keysOf, ofSources }: { keysOf: KeysOf; ofSources: ReadonlyMap<Stage, SavedValues> },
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
      values: ofSources.get(stage) ?? saveValues(codec, out, { store, held, owner: step.name }),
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
