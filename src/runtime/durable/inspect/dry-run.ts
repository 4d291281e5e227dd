// Restores stored state into a job that never runs, by the same code as a start, and keeps none of it.

import type { Plan, Step } from '../../../plan/plan.ts';
import type { Listing } from '../../../state/catalog.ts';
import type { Codec } from '../../../storage/codec/codec.ts';
import { Attempt } from '../../attempt.ts';
import { consoleHost } from '../../host.ts';
import type { RunOptions } from '../../options.ts';
import { general } from '../../parts.ts';
import type { Stage } from '../../stage.ts';
import { keyCountOf } from '../fit.ts';
import { type EntrySource, prepareImport } from '../import-keys.ts';
import { KeyCodec } from '../key-codec.ts';
import { unknownInput } from '../replay.ts';
import { restoreSnapshot } from '../restore.ts';
import type { SavedStep } from '../snapshot.ts';
import { stepIdsOf } from '../step-ids.ts';
import { codecFor } from '../values.ts';
import type { StoredState } from './stored-state.ts';

export interface StepName {
  readonly name: string;
  readonly uid: string;
}

/** What a start would do with the state. */
export interface Prospect {
  /** The job's steps that have nothing stored. */
  readonly newSteps: readonly StepName[];
  /** Stored steps that the job does not have. */
  readonly droppedSteps: readonly StepName[];
  readonly rescaled: readonly (StepName & { readonly from: number; readonly to: number })[];
  readonly migrations: readonly (StepName & Migration)[];
  /** Stored states that no function asked for while it was opened. */
  readonly unclaimed: readonly (StepName & { readonly state: string })[];
}

interface Migration {
  readonly state: string;
  readonly fromVersion: number;
  readonly toVersion: number;
  readonly timeToLive: 'added' | 'removed' | undefined;
}

/** Throws what a start would. */
export async function dryRun(
  plan: Plan,
  state: StoredState,
  options: Pick<RunOptions, 'allowNonRestoredState' | 'onWarning'>,
): Promise<Prospect> {
  const { time } = state.snapshot;
  const hosting = {
    replan: () => plan,
    options,
    surroundings: { ...consoleHost(options, 'fail', () => {}), print() {} },
    clock: { now: () => time, setAlarm() {} },
  };
  const outset = { isRestart: false, isDurable: state.kind === 'storage' };
  await general.load();
  const attempt = new Attempt(plan, hosting, outset);
  const { scheduler } = attempt;
  let prospect!: Prospect;
  // While this has the turn, nothing can move the machine, so no timer fires.
  await scheduler.inTurn(async () => {
    try {
      prospect = prospectOf(attempt, state, await restore(attempt, state));
      scheduler.stop('closed');
    } catch (error) {
      scheduler.fail(error);
    }
  });
  await attempt.done;
  return prospect;
}

async function restore(attempt: Attempt, state: StoredState): Promise<Map<Step, SavedStep>> {
  const { plan, instances } = attempt.machine;
  const codec = codecFor(plan);
  const matches = restoreSnapshot(attempt, state.snapshot, codec);
  const loads = [...matches]
    .filter(([, saved]) => keyCountOf(saved) > 0)
    .map(([step, saved]) => prepareKeys(attempt, step, saved, codec));
  await checkLog(attempt, state, codec);
  await state.checkRows(plan.outputs, codec);
  await instances?.open(isInner);
  for (const load of loads) await load(state.entries);
  return matches;
}

/** Sources and sinks reach the outside world, so they stay shut. */
function isInner({ step: { node } }: Stage): boolean {
  return !node.source && !node.isSink;
}

/** What it gives decodes and migrates every key, and forgets them as it goes. */
function prepareKeys(
  { machine }: Attempt,
  step: Step,
  saved: SavedStep,
  codec: Codec,
): (source: EntrySource) => Promise<void> {
  const heirs = machine
    .stagesOf(step)
    .flatMap(({ operator }) => operator.keyed ?? [])
    .map((keyed) => new KeyCodec(keyed, machine.kernel, codec, false));
  const load = prepareImport(step, saved, heirs);
  const forget = (): undefined => {
    for (const heir of heirs) heir.clear();
  };
  return (source) => load(source, forget).then(forget);
}

async function checkLog({ inlets }: Attempt, state: StoredState, codec: Codec): Promise<void> {
  for await (const { stretches } of state.readLog()) {
    for (const { send } of stretches.flatMap(({ entries }) => entries)) {
      if (send && !inlets.has(send.input)) throw unknownInput(send.input);
      if (send) codec.decode(send.payload);
    }
  }
}

function prospectOf(
  { machine }: Attempt,
  { snapshot }: StoredState,
  matches: ReadonlyMap<Step, SavedStep>,
): Prospect {
  const { steps } = machine.plan;
  const uids = stepIdsOf(machine.plan);
  const nameOf = ({ name, rank }: Step): StepName => ({ name, uid: uids[rank] });
  const listed = [...matches.keys()].flatMap((step) =>
    machine
      .stagesOf(step)
      .flatMap(namedListingsOf)
      .map((listing) => ({ step: nameOf(step), listing })),
  );
  return {
    newSteps: steps.filter((step) => !matches.has(step)).map(nameOf),
    droppedSteps: snapshot.steps.flatMap(({ name, id }) =>
      uids.includes(id) ? [] : { name, uid: id },
    ),
    rescaled: [...matches].flatMap(([step, { subtasks }]) => {
      const [from, to] = [subtasks.length, step.parallelism];
      return from === to ? [] : { ...nameOf(step), from, to };
    }),
    migrations: distinct(
      listed.flatMap(({ step, listing }) =>
        listing.successor ? { ...step, ...migrationOf(listing, listing.successor.listing) } : [],
      ),
    ),
    unclaimed: distinct(
      listed.flatMap(({ step, listing }) =>
        isClaimed(listing) ? [] : { ...step, state: listing.format.name },
      ),
    ),
  };
}

function namedListingsOf({ operator, operatorStore }: Stage): Listing[] {
  const keyed = operator.keyed?.store?.catalog.listings ?? [];
  return [...keyed, ...operatorStore.catalog.listings].filter(
    ({ format, isRetired }) => format.kind !== 'own' && !isRetired,
  );
}

/** Only a claim gives a column its `lend`. */
function isClaimed({ successor, column }: Listing): boolean {
  return successor !== undefined || column.lend !== undefined;
}

function migrationOf({ format: from }: Listing, { format: to }: Listing): Migration {
  const change = to.isStamped ? 'added' : 'removed';
  const timeToLive = from.isStamped === to.isStamped ? undefined : change;
  return { state: from.name, fromVersion: from.version, toVersion: to.version, timeToLive };
}

/** Every subtask says the same. */
function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
