import { runSteps } from '../../base/turns.ts';
import type { Saved } from '../../operators/operator.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Delta } from '../../storage/runs/delta.ts';
import type { Attempt } from '../attempt.ts';
import type { Stage } from '../stage.ts';
import type { CutKeys } from './keys-in-storage.ts';
import type { RememberedId, SavedKeys, SavedStep, SavedSubtask, Snapshot } from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';
import { saveValues } from './values.ts';

/** That of a job to which nothing has happened. */
export function blankSnapshot({ isBatchMode }: Plan, time: number): Snapshot {
  const none = { deafMs: 0, promptCount: 0, steps: [], hostSinks: [] };
  return { ...none, id: 0, time, isBatchMode, isFinished: false };
}

/** The parts of a subtask's snapshot that only its operator's own thread can take. */
export interface SavedApart extends Pick<SavedSubtask, 'fields' | 'late' | 'values'> {
  readonly keys: CutKeys | undefined;
}

export interface Cut {
  readonly snapshot: Snapshot;
  /** By what the snapshot says of each subtask's keys, whose they are and their entries. */
  readonly deltas: ReadonlyMap<SavedKeys, readonly [Stage, Delta]>;
}

/** Cuts the keys of a stage that is in this thread. */
export type KeysOf = (stage: Stage) => CutKeys | undefined;

/**
 * Brings a job to rest, and gives the function that takes its snapshot, which must be called within
 * the same turn. Nothing that the job does later changes the result.
 */
export async function prepareSnapshot(
  attempt: Attempt,
  codec: Codec,
): Promise<(keysOf: KeysOf) => Cut> {
  const { machine, scheduler, keeper } = attempt;
  const taken = new Map<Stage, SavedApart>();
  // A source goes on running, and may change the very objects that it has put in its state.
  await quiesce(attempt, () => {
    for (const stage of machine.stages.filter(({ step }) => step.node.source))
      taken.set(stage, saveApart(stage, codec, undefined));
  });
  // Its watermarks, though, have since moved with what it had collected.
  for (const [stage, early] of taken)
    taken.set(stage, { ...early, fields: fieldsOf(stage.operator.save?.()) });
  if (machine.crew) {
    const fetching = machine.stages.map(async (stage) => {
      if (stage.remote) taken.set(stage, await stage.remote.save(keeper !== undefined));
    });
    await Promise.all(fetching);
    scheduler.checkRunning();
  }
  return (keysOf) =>
    cutOf(attempt, codec, (stage) => taken.get(stage) ?? saveApart(stage, codec, keysOf));
}

/**
 * Brings the job to rest, with every function's state up to date. Sources go first, then
 * `saveSources`, and then all that they had collected by then. It needs the turn.
 */
async function quiesce(attempt: Attempt, saveSources: () => void): Promise<void> {
  const { scheduler, machine, pump } = attempt;
  const checkpoint = attempt.nextCheckpoint();
  try {
    await scheduler.drain();
    machine.instances?.snapshotSources(checkpoint);
    saveSources();
    if (pump) await runSteps(pump.catchUp());
    await scheduler.settle();
    if (machine.isDone) for (const { sink } of attempt.hostSinks.values()) sink.finish?.();
    scheduler.checkRunning();
    if (machine.instances) await scheduler.outlast(machine.instances.snapshotOthers(checkpoint));
  } catch (error) {
    scheduler.fail(error);
  }
  scheduler.checkRunning();
}

export function saveApart(stage: Stage, codec: Codec, keysOf: KeysOf | undefined): SavedApart {
  const { operator, operatorStore: store, step } = stage;
  const saved = operator.save?.();
  return {
    fields: fieldsOf(saved),
    late: operator.late && [operator.late.count, operator.late.shortfallMs],
    values: saveValues(codec, { store, held: saved?.held, owner: step.name }),
    keys: keysOf?.(stage),
  };
}

function fieldsOf(saved: Saved | undefined): Saved['fields'] {
  return structuredClone(saved?.fields ?? {});
}

function cutOf(attempt: Attempt, codec: Codec, apartOf: (stage: Stage) => SavedApart): Cut {
  const { machine, inlets, hostSinks, pump } = attempt;
  const { plan, endings, exchanges } = machine;
  const ids = stepIdsOf(plan);
  const deltas = new Map<SavedKeys, [Stage, Delta]>();
  const subtaskOf = (stage: Stage): SavedSubtask => {
    const { counts, watermarkIn, reading } = stage;
    const { keys, ...apart } = apartOf(stage);
    if (keys) deltas.set(keys.saved, [stage, keys.delta]);
    return {
      ...structuredClone({ counts, watermarkIn, reading }),
      ...apart,
      hasEnded: endings.hasEnded(stage),
      keyed: keys?.saved,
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
  const snapshot: Snapshot = {
    id: attempt.checkpointId,
    time: machine.now,
    deafMs: machine.deafMs,
    promptCount: pump?.promptCount ?? 0,
    isBatchMode: plan.isBatchMode,
    isFinished: machine.isDone,
    steps,
    hostSinks: [...hostSinks].map(([output, { store }]) => [
      output,
      saveValues(codec, { store, owner: output }),
    ]),
    border: machine.host.border?.save(),
  };
  return { snapshot, deltas };
}

export function idsOf({ inlets, clock }: Attempt): RememberedId[] {
  return [...inlets].flatMap(([input, { ids }]) =>
    ids.list(clock.now()).map(([id, time]): RememberedId => [input, id, time]),
  );
}
