import { isolate } from '../base/isolate.ts';
import { columnOf } from '../batch/column.ts';
import { encodeKey } from '../batch/encoded-key.ts';
import type { TimeDomain } from '../functions/process-functions.ts';
import { Entries } from '../kernel/entries.ts';
import { keyGroupsOf } from '../kernel/key-table.ts';
import { timersIn } from '../kernel/timers.ts';
import { DOMAIN_NAMES, type OpenWindow } from '../operators/happenings.ts';
import type { Step } from '../plan/plan.ts';
import type { Machine } from '../runtime/machine.ts';
import type { Stage } from '../runtime/stage.ts';
import type { Catalog } from '../state/catalog.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import { readable } from '../state/state-format.ts';
import { keyShownBy } from './trace.ts';

export interface StepSnapshot {
  /** As `status()` names it. */
  readonly name: string;
  /** Such as `'filter'` or `'window'`, whatever it is named. */
  readonly kind: string;
  /** The name of the input or output that it is, if it is one. */
  readonly port: string | undefined;
  readonly inputs: readonly {
    readonly step: string;
    /** Such as `'hash'`. Undefined if the job has not asked for one. */
    readonly partitioning: string | undefined;
    readonly sideOutput: string | undefined;
  }[];
  readonly subtasks: readonly SubtaskSnapshot[];
}

export interface SubtaskSnapshot {
  readonly recordsIn: number;
  /** The one that it has handed on. */
  readonly watermark: number;
  /** Operator state and broadcast state, by name. */
  readonly state: Readonly<Record<string, unknown>>;
  /** Those in memory that have state or timers, in order of key group. */
  readonly keys: readonly KeySnapshot[];
}

export interface KeySnapshot {
  /** Undefined for `windowAll`. */
  readonly key: unknown;
  readonly keyGroup: number;
  readonly state: Readonly<Record<string, unknown>>;
  readonly windows: readonly OpenWindow[];
  readonly timers: readonly { readonly domain: TimeDomain; readonly time: number }[];
}

/** Each takes some of its kernel's memory for good. */
const readers = new WeakMap<KeyedStore, Entries>();

export function snapshotOf(machine: Machine): StepSnapshot[] {
  return machine.plan.steps.map((step) => ({
    name: step.name,
    kind: step.node.kind,
    port: step.node.port,
    inputs: inputsOf(step),
    subtasks: machine.stagesOf(step).map((stage) => ({
      // A source counts a record before the listener hears of it.
      recordsIn: stage.counts[step.node.source ? 'recordsOut' : 'recordsIn'],
      watermark: stage.counts.watermark,
      state: namedStates(stage.operatorStore.catalog, 0),
      keys: keysOf(stage, machine),
    })),
  }));
}

function inputsOf({ inputs }: Step): StepSnapshot['inputs'] {
  return inputs.map(({ from, partitioning, sideOutput }) => ({
    step: from.name,
    partitioning: partitioning?.name,
    sideOutput,
  }));
}

function keysOf({ operator, step }: Stage, { kernel }: Machine): KeySnapshot[] {
  const store = operator.keyed?.store;
  if (!store) return [];
  const { catalog, keys, current } = store;
  const reader = readers.get(store) ?? new Entries(kernel, keys, true);
  readers.set(store, reader);
  const runs = reader.runs((id) =>
    catalog.listings.some(({ column }) => column.values[id] !== undefined),
  );
  try {
    const all = Array.from(runs, ([id, run]): KeySnapshot => {
      store.current = id;
      const key = keys.keyOf(id);
      const { windows = [], state } = isolate(operator.ownState?.(run) ?? {});
      const timers = keys.firedBy[0] ? timersIn(run) : [];
      return {
        key: keyShownBy(step, key),
        keyGroup: keyGroupsOf(kernel, columnOf([encodeKey(key)]), step.maxParallelism)[0],
        state: { ...state, ...namedStates(catalog, id) },
        windows,
        timers: timers.map(({ domain, time }) => ({ domain: DOMAIN_NAMES[domain], time })),
      };
    });
    // They come in order of a hash that is seeded anew for each job.
    return all.sort((a, b) => a.keyGroup - b.keyGroup || (`${a.key}` < `${b.key}` ? -1 : 1));
  } finally {
    store.current = current;
  }
}

function namedStates({ listings }: Catalog, id: number): Record<string, unknown> {
  return Object.fromEntries(
    listings
      .filter(({ format, column }) => format.kind !== 'own' && column.values[id] !== undefined)
      .map(({ format, column }) => [format.name, isolate(readable(format, column.values[id]))]),
  );
}
