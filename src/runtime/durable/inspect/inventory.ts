// What stored state holds. Users' values stay bytes, so none of their classes is needed.

import type { StateFormat } from '../../../state/state-format.ts';
import type { ByteSource } from '../../../storage/bytes.ts';
import { Codec } from '../../../storage/codec/codec.ts';
import { FORMAT } from '../../../storage/envelope.ts';
import type { SavedStep, SavedSubtask, SavedValues } from '../snapshot.ts';
import type { StoredState } from './stored-state.ts';

export interface Inventory {
  readonly kind: StoredState['kind'];
  readonly format: number;
  readonly bytes: number;
  readonly checkpoint: { readonly id: number; readonly time: number };
  readonly mode: 'streaming' | 'batch';
  readonly isFinished: boolean;
  /** What has come in since the checkpoint, which a start goes through again. */
  readonly log: { readonly commits: number; readonly sends: number; readonly bytes: number };
  readonly steps: readonly StepInventory[];
  readonly outputs: readonly OutputInventory[];
  readonly rememberedIds: readonly { readonly input: string; readonly count: number }[];
}

export interface StepInventory {
  readonly name: string;
  readonly uid: string;
  readonly parallelism: number;
  readonly maxParallelism: number;
  /** That of the subtask which is furthest behind. */
  readonly watermark: number;
  readonly keys: number;
  readonly keyBytes: number;
  readonly layout: string | undefined;
  readonly keyedStates: readonly NamedState[];
  readonly operatorStates: readonly OperatorState[];
  readonly heldRecords: number;
  /** Of operator state and held records. */
  readonly valueBytes: number;
  /** For each subtask of a source that has been read from. */
  readonly offsets: readonly Offset[];
}

export interface NamedState extends Pick<StateFormat, 'name' | 'kind' | 'scope' | 'version'> {
  readonly hasTimeToLive: boolean;
}

export interface OperatorState extends NamedState {
  readonly items: number;
}

export interface Offset {
  readonly subtask: number;
  readonly records: number;
  readonly hasEnded: boolean;
  /** In the source's own terms. */
  readonly bookmark: unknown;
}

export interface OutputInventory {
  readonly name: string;
  readonly storedRows: number;
  readonly rowsEver: number;
  /** That of the sink which a host has put on it, such as the command line's file. */
  readonly sinkStates: readonly OperatorState[];
}

/** Reads only how long a list is. */
class RowCounter extends Codec {
  override read(source: ByteSource): unknown {
    source.byte();
    return Array.from({ length: source.varint() });
  }
}

export async function inventoryOf(state: StoredState): Promise<Inventory> {
  const { kind, bytes, snapshot } = state;
  const steps: StepInventory[] = [];
  for (const step of snapshot.steps) steps.push(await stepOf(step, state));
  await state.checkRows([...state.spans.keys()], new RowCounter());
  return {
    kind,
    format: FORMAT,
    bytes,
    checkpoint: { id: snapshot.id, time: snapshot.time },
    mode: snapshot.isBatchMode ? 'batch' : 'streaming',
    isFinished: snapshot.isFinished,
    log: await logOf(state),
    steps,
    outputs: outputsOf(state),
    rememberedIds: idCountsOf(state),
  };
}

export function holdsAnything(step: StepInventory): boolean {
  return step.keys + step.heldRecords + step.operatorStates.length + step.offsets.length > 0;
}

async function stepOf(step: SavedStep, { entries }: StoredState): Promise<StepInventory> {
  const { name, id: uid, maxParallelism, subtasks } = step;
  const tables = subtasks.flatMap(({ keyed }) => keyed ?? []);
  const values = subtasks.map((subtask) => subtask.values);
  let [keys, keyBytes] = [0, 0];
  for (const table of tables) {
    await entries(table, (entry): undefined => {
      keys++;
      keyBytes += entry.length;
    });
  }
  const formats = tables.flatMap((table) => table.formats);
  const named = formats.filter(({ format, isRetired }) => !isRetired && format.kind !== 'own');
  return {
    name,
    uid,
    parallelism: subtasks.length,
    maxParallelism,
    watermark: subtasks.reduce((low, { counts }) => Math.min(low, counts.watermark), Infinity),
    keys,
    keyBytes,
    layout: tables[0]?.layout,
    keyedStates: tally(named.map(({ format }) => ({ format, count: 0 }))).map(([state]) => state),
    operatorStates: operatorStatesOf(values),
    heldRecords: values.reduce((total, { heldCount }) => total + heldCount, 0),
    valueBytes: values.filter(hasValues).reduce((total, { body }) => total + body.length, 0),
    offsets: subtasks.flatMap(offsetOf),
  };
}

function hasValues({ states, heldCount }: SavedValues): boolean {
  return states.length + heldCount > 0;
}

function offsetOf({ reading, hasEnded }: SavedSubtask, subtask: number): Offset[] {
  const { count: records, bookmark } = reading;
  return records > 0 || bookmark ? [{ subtask, records, hasEnded, bookmark }] : [];
}

function operatorStatesOf(all: readonly SavedValues[]): OperatorState[] {
  return tally(all.flatMap(({ states }) => states)).map(([state, items]) => ({ ...state, items }));
}

/** Each state once, with its items over all subtasks. Broadcast state is the same in each. */
function tally(states: SavedValues['states']): [NamedState, items: number][] {
  const totals = new Map<string, [NamedState, number]>();
  for (const { format, count } of states) {
    const { name, kind, scope, version, isStamped: hasTimeToLive } = format;
    const state = { name, kind, scope, version, hasTimeToLive };
    const key = JSON.stringify(state);
    const [, before = 0] = totals.get(key) ?? [];
    totals.set(key, [state, scope === 'broadcast' ? Math.max(before, count) : before + count]);
  }
  return [...totals.values()];
}

async function logOf(state: StoredState): Promise<Inventory['log']> {
  const log = { commits: 0, sends: 0, bytes: 0 };
  for await (const { stretches } of state.readLog()) {
    log.commits++;
    for (const { send } of stretches.flatMap(({ entries }) => entries)) {
      log.sends += Number(send !== undefined);
      log.bytes += send?.payload.length ?? 0;
    }
  }
  return log;
}

function outputsOf({ spans, snapshot }: StoredState): OutputInventory[] {
  const sinks = new Map(snapshot.hostSinks);
  return [...new Set([...spans.keys(), ...sinks.keys()])].map((name) => {
    const [first, end] = spans.get(name) ?? [0, 0];
    const sink = sinks.get(name);
    const sinkStates = operatorStatesOf(sink ? [sink] : []);
    return { name, storedRows: end - first, rowsEver: end, sinkStates };
  });
}

function idCountsOf({ ids }: StoredState): Inventory['rememberedIds'] {
  const byInput = new Map<string, Set<string>>();
  for (const [input, id] of ids) byInput.set(input, (byInput.get(input) ?? new Set()).add(id));
  return Array.from(byInput, ([input, { size }]) => ({ input, count: size }));
}
