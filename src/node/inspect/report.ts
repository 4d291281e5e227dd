// What `millrace inspect` shows a person. Names are users' text, and so are kept to one line.

import { counted, grouped } from '../../base/errors.ts';
import type { Prospect, StepName } from '../../runtime/durable/inspect/dry-run.ts';
import {
  holdsAnything,
  type Inventory,
  type NamedState,
  type Offset,
  type OperatorState,
  type OutputInventory,
  type StepInventory,
} from '../../runtime/durable/inspect/inventory.ts';
import { formatTime } from '../../time/timestamp-style.ts';
import { type FileOffset, filesIn } from './bookmarks.ts';
import type { Verdict } from './verdict.ts';

const LABEL_WIDTH = 16;
const MOST_FILES_SHOWN = 10;
const SIZE_UNITS = ['KiB', 'MiB', 'GiB', 'TiB'];

/** A label, and a line for each fact. Without any, the label is left out too. */
type Row = readonly [label: string, facts: readonly string[] | string | false | undefined];

export function describeInventory(path: string, inventory: Inventory): string {
  const { kind, format, bytes, checkpoint, mode, isFinished, log, steps } = inventory;
  const shown = steps.filter(holdsAnything);
  const uncovered = `${counted(log.sends, 'send')} (${size(log.bytes)}) in ${counted(log.commits, 'commit')} since the checkpoint`;
  const whole = section(`${path}: ${kind === 'savepoint' ? 'a savepoint' : 'a state folder'}`, [
    ['Format', `${format}, read in full and undamaged`],
    ['Size', size(bytes)],
    ['Checkpoint', `${checkpoint.id}, at ${formatTime(checkpoint.time)}`],
    ['Job', `${isFinished ? 'finished' : 'not finished'}, in ${mode} mode`],
    ['Log', kind === 'storage' && (log.commits > 0 ? uncovered : 'nothing since the checkpoint')],
    ['Steps', `${steps.length}, of which ${shown.length} with state`],
    ['Outputs', inventory.outputs.flatMap(describeOutput)],
    [
      'Remembered ids',
      inventory.rememberedIds.map(({ input, count }) => `${grouped(count)} of ${quoted(input)}`),
    ],
  ]);
  return [whole, ...shown.map(describeStep)].join('\n');
}

export function describeVerdict(verdict: Verdict, { steps, isFinished }: Inventory): string {
  if (!verdict.canRestore)
    return `\n${section(`${verdict.path} cannot restore it. ${verdict.reason}`, [])}`;
  const holders = steps.filter(holdsAnything).map(({ uid }) => uid);
  const dropped = verdict.droppedSteps.filter(({ uid }) => holders.includes(uid));
  return `\n${section(`${verdict.path} can restore it.`, [
    ['Starts empty', verdict.newSteps.map(stepName)],
    ['Drops', dropped.map(stepName)],
    ['Rescales', verdict.rescaled.map((one) => `${stepName(one)} from ${one.from} to ${one.to}`)],
    ['Migrates', verdict.migrations.map(describeMigration)],
    [
      'Not checked',
      verdict.unclaimed.map(
        (one) => `${quoted(one.state)} of ${stepName(one)}, which is kept as it is until asked for`,
      ),
    ],
    ['Input', isFinished && 'has ended, so the job would take no more'],
  ])}`;
}

function describeStep(step: StepInventory): string {
  const { keys, heldRecords, valueBytes } = step;
  return section(step.name, [
    ['Uid', quoted(step.uid)],
    ['Parallelism', `${step.parallelism}, of at most ${grouped(step.maxParallelism)}`],
    ['Watermark', describeWatermark(step.watermark)],
    ['Keys', keys > 0 && `${grouped(keys)} (${size(step.keyBytes)})`],
    ['Layout', step.layout],
    ['Keyed state', step.keyedStates.map(describeState)],
    ['Operator state', step.operatorStates.map(describeOperatorState)],
    ['Held records', heldRecords > 0 && grouped(heldRecords)],
    ['Unkeyed size', valueBytes > 0 && size(valueBytes)],
    ['Offsets', step.offsets.flatMap((offset) => describeOffset(offset, step.parallelism))],
  ]);
}

function describeWatermark(watermark: number): string {
  if (Number.isFinite(watermark)) return formatTime(watermark);
  return watermark < 0 ? 'none yet' : 'the end of time';
}

function describeState({ name, kind, scope, version, hasTimeToLive }: NamedState): string {
  if (kind === 'own') return 'raw state';
  const prefix = scope === 'union' || scope === 'broadcast' ? `${scope} ` : '';
  const suffix = scope === 'window' ? ' per window' : '';
  const expiry = hasTimeToLive ? ', with a time to live' : '';
  return `${quoted(name)}: ${prefix}${kind} state${suffix}, version ${version}${expiry}`;
}

function describeOperatorState(state: OperatorState): string {
  return `${describeState(state)}, ${counted(state.items, 'item')}`;
}

function describeOffset(offset: Offset, parallelism: number): string[] {
  const whose = parallelism > 1 ? `subtask ${offset.subtask}: ` : '';
  const files = filesIn(offset.bookmark);
  const unshown = files.length - MOST_FILES_SHOWN;
  return [
    `${whose}${counted(offset.records, 'record')} read${offset.hasEnded ? ', to the end' : ''}`,
    ...files.slice(0, MOST_FILES_SHOWN).map(describeFile),
    ...(unshown > 0 ? [`and ${counted(unshown, 'other file')}, which --json lists`] : []),
  ];
}

function describeFile({ path, bytes, records, isDone }: FileOffset): string {
  if (records === undefined) return `${path}: ${counted(bytes, 'byte')}`;
  return `${path}: ${counted(records, 'record')}${isDone ? ', to the end' : ' so far'}`;
}

function describeOutput({ name, storedRows, rowsEver, sinkStates }: OutputInventory): string[] {
  const rows = `${quoted(name)}: ${grouped(storedRows)} of its ${counted(rowsEver, 'row')} stored`;
  const sink = `${quoted(name)}: the state of the sink that writes it`;
  return [...(rowsEver > 0 ? [rows] : []), ...(sinkStates.length > 0 ? [sink] : [])];
}

function describeMigration(migration: Prospect['migrations'][number]): string {
  const { state, fromVersion, toVersion, timeToLive } = migration;
  const changes = [
    fromVersion !== toVersion && `from version ${fromVersion} to ${toVersion}`,
    timeToLive && `time to live ${timeToLive}`,
  ];
  return `${quoted(state)} of ${stepName(migration)}: ${changes.filter(Boolean).join(', ')}`;
}

function stepName({ name, uid }: StepName): string {
  return `${name} (uid ${quoted(uid)})`;
}

/** Unlike `describe`, it never cuts a name short: a uid may have to be copied. */
function quoted(name: string): string {
  return JSON.stringify(name);
}

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(1, bytes)) / 10), SIZE_UNITS.length);
  if (power === 0) return counted(bytes, 'byte');
  return `${(bytes / 1024 ** power).toFixed(1)} ${SIZE_UNITS[power - 1]}`;
}

function section(heading: string, rows: readonly Row[]): string {
  const lines = rows.flatMap(([label, facts]) =>
    [facts || []].flat().map((fact, at) => `  ${(at ? '' : label).padEnd(LABEL_WIDTH)}${fact}`),
  );
  return [heading, ...lines].map((line) => `${line.replaceAll('\n', '\\n')}\n`).join('');
}
