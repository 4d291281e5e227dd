// Puts a snapshot into a job that has been built but not opened, at whatever parallelism it now has.

import { columnOf } from '../../batch/column.ts';
import type { Held } from '../../batch/held.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import { shareOf } from '../../operators/collections.ts';
import { BROADCAST, BY_KEY, subtasksOfKeys } from '../../operators/partitioners.ts';
import type { Step } from '../../plan/plan.ts';
import type { OperatorStore } from '../../state/operator-store.ts';
import { isSameFormat, type StateFormat } from '../../state/state-format.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Attempt } from '../attempt.ts';
import type { Seat } from '../border.ts';
import type { Stage } from '../stage.ts';
import { matchSteps } from './fit.ts';
import type { RememberedId, SavedStep, SavedSubtask, SavedValues, Snapshot } from './snapshot.ts';
import { readHeld, readState } from './values.ts';

/** Whose part of a stored step a stage takes. */
export type Seating = (stage: Stage) => Seat;

const ownSeat: Seating = ({ subtask, step }) => ({ subtask, parallelism: step.parallelism });

/** Restores all but the keys, and gives the stored step of each step that has one. */
export function restoreSnapshot(
  attempt: Attempt,
  snapshot: Snapshot,
  codec: Codec,
  seatOf = ownSeat,
): Map<Step, SavedStep> {
  const { machine, pump, inlets, hostSinks, hosting } = attempt;
  const matches = matchSteps(snapshot, machine, hosting.options.allowNonRestoredState === true);
  attempt.checkpointId = snapshot.id;
  machine.deafMs = snapshot.deafMs;
  machine.host.border?.restore(snapshot.border);
  if (pump) pump.promptCount = snapshot.promptCount;
  for (const [step, saved] of matches) {
    for (const stage of machine.stagesOf(step))
      restoreStage(attempt, stage, saved, codec, seatOf(stage));
    const inlet = saved.columns && inlets.get(step.node.port ?? '');
    if (inlet) inlet.knownColumns = new Map(saved.columns);
  }
  const senderAt = (step: Step, seat: Seat): SavedSubtask | undefined => {
    const saved = matches.get(step);
    return saved && shareIn(saved, seat);
  };
  for (const exchange of machine.exchanges)
    exchange.restore(matches.get(exchange.step)?.exchange, senderAt);
  for (const [output, values] of snapshot.hostSinks) {
    const store = hostSinks.get(output)?.store;
    if (store) restoreStates(store, [values], { subtask: 0, parallelism: 1, codec });
  }
  return matches;
}

export function restoreIds({ inlets }: Attempt, ids: readonly RememberedId[]): void {
  for (const [input, id, time] of ids) inlets.get(input)?.ids.add(id, time);
}

function restoreStage(
  attempt: Attempt,
  stage: Stage,
  saved: SavedStep,
  codec: Codec,
  seat: Seat,
): void {
  const { machine, pump } = attempt;
  const own = shareIn(saved, seat);
  Object.assign(stage.counts, own.counts);
  Object.assign(stage.reading, own.reading);
  stage.watermarkIn = own.watermarkIn;
  machine.endings.restore(stage, own.hasEnded, saved.openSides);
  const bookmarks = saved.subtasks.map(({ reading }) => reading.bookmark);
  pump?.resume(stage, bookmarks, own.hasEnded);
  stage.floors = [own.watermarkIn, own.counts.watermark];
  if (stage.remote) stage.remote.restore(saved);
  else restoreApart(stage, saved, codec, machine.kernel, seat);
}

/** The parts that only the operator's own thread can restore. */
export function restoreApart(
  stage: Stage,
  saved: SavedStep,
  codec: Codec,
  kernel: Kernel,
  seat = ownSeat(stage),
): void {
  const { step, operator } = stage;
  const { late, fields } = shareIn(saved, seat);
  if (late) operator.late?.add(...late);
  const values = saved.subtasks.map((one) => one.values);
  restoreStates(stage.operatorStore, values, { ...seat, codec });
  const held = values.flatMap((one, from) =>
    readHeld(codec, one).filter((record) =>
      isHeir(kernel, step, seat, record, [from, values.length]),
    ),
  );
  operator.restore?.({ fields, held, ofAll: saved.subtasks.map((one) => one.fields) });
}

function shareIn({ subtasks }: SavedStep, { subtask, parallelism }: Seat): SavedSubtask {
  return subtasks.length === parallelism ? subtasks[subtask] : blendOf(subtasks, subtask);
}

/** After rescaling, each subtask is like the one that was furthest behind, and the first has the counts. */
function blendOf(all: readonly SavedSubtask[], subtask: number): SavedSubtask {
  const slowest = all.reduce((a, b) => (b.counts.watermark < a.counts.watermark ? b : a));
  const total = (of: (one: SavedSubtask) => number): number =>
    subtask === 0 ? all.reduce((sum, one) => sum + of(one), 0) : 0;
  return {
    ...slowest,
    counts: {
      recordsIn: total(({ counts }) => counts.recordsIn),
      recordsOut: total(({ counts }) => counts.recordsOut),
      dead: total(({ counts }) => counts.dead),
      watermark: slowest.counts.watermark,
      isIdle: all.every(({ counts }) => counts.isIdle),
    },
    late: [total(({ late }) => late?.[0] ?? 0), Math.max(...all.map(({ late }) => late?.[1] ?? 0))],
    hasEnded: all.every(({ hasEnded }) => hasEnded),
    reading: { count: total(({ reading }) => reading.count), turnLeft: 0, bookmark: undefined },
  };
}

/** Whether a record that one of the old subtasks held now belongs to this one. */
function isHeir(
  kernel: Kernel,
  { maxParallelism: keyGroups, inputs }: Step,
  { subtask, parallelism: receivers }: Seat,
  record: Held,
  [from, before]: [from: number, before: number],
): boolean {
  const partitioning = inputs.find(({ side = 0 }) => side === record.side)?.partitioning;
  if (partitioning === BROADCAST) return from === subtask % before;
  if (partitioning !== BY_KEY) return from % receivers === subtask;
  return subtasksOfKeys(columnOf([record.key]), { kernel, receivers, keyGroups })[0] === subtask;
}

/** Shares operator state out as Flink does. */
function restoreStates(
  store: OperatorStore,
  all: readonly SavedValues[],
  { subtask, parallelism, codec }: Seat & { codec: Codec },
): void {
  const formats: StateFormat[] = [];
  for (const { format } of all.flatMap(({ states }) => states))
    if (!formats.some((other) => isSameFormat(format, other))) formats.push(format);
  // Where a list does not divide evenly, the next list's extra items go to the subtasks after.
  let first = 0;
  store.isRestored = true;
  for (const format of formats) {
    const storedBy = (values: SavedValues): unknown => {
      const index = values.states.findIndex((state) => isSameFormat(state.format, format));
      return index < 0 ? undefined : readState(codec, values, index);
    };
    const { column } = store.catalog.listingOf(format);
    if (format.scope === 'broadcast' || (format.scope === 'split' && all.length === parallelism)) {
      column.set(storedBy(all[subtask % all.length]));
      continue;
    }
    let items = all.flatMap((values) => (storedBy(values) ?? []) as unknown[]);
    if (format.scope === 'split') {
      const turn = (subtask - first + parallelism) % parallelism;
      first = (first + items.length) % parallelism;
      items = items.slice(...shareOf(items.length, turn, parallelism));
    }
    column.set(items.length > 0 ? items : undefined);
  }
}
