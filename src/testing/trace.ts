// Watches a machine from outside, by standing in for the methods of its stages. So a job that is not traced
// has none of this code, and no calls to it.

import { isolate } from '../base/isolate.ts';
import { fromTaggedJson } from '../base/tagged-json.ts';
import { type Batch, pickBatch, walkBatch } from '../batch/batch.ts';
import { EncodedKey } from '../batch/encoded-key.ts';
import type { Graph } from '../graph/nodes.ts';
import { MARK_WIDTH } from '../kernel/abi.ts';
import type { Happening } from '../operators/happenings.ts';
import { BY_KEY } from '../operators/partitioners.ts';
import { type Plan, planJob, type Step } from '../plan/plan.ts';
import type { Machine } from '../runtime/machine.ts';
import type { Stage } from '../runtime/stage.ts';

interface Passage {
  readonly record: unknown;
  readonly timestamp: number | null;
}

type Traffic =
  | (Passage & { readonly type: 'take' })
  | (Passage & { readonly type: 'emit'; readonly sideOutput: string | undefined })
  | { readonly type: 'watermark'; readonly watermark: number };

/** A subtask takes a record, emits one or is given a watermark, or something happens within it. */
export type TraceEvent = (Traffic | Happening) & {
  /** As `status()` names it. */
  readonly step: string;
  readonly subtask: number;
  /** Undefined unless it is of one key. */
  readonly key: unknown;
  /** The time on the job's clock. */
  readonly now: number;
  /** Whether the job is going through its log again after a crash, and publishes nothing. */
  readonly isReplay: boolean;
};

/** Kernels keep slices and not windows, so there is nothing in them to watch. */
export function withoutWindowKernels({ slots, options }: Plan): Plan {
  for (const node of slots.flatMap(({ nodes }) => nodes)) {
    const { kind, create } = node;
    if (kind !== 'window') continue;
    node.create = (context) => create(context, true);
    Object.assign(node, { inKernel: false, isCore: false, reads: undefined });
  }
  const unused = [...slots];
  return planJob(() => unused.shift() as Graph, options);
}

export function trace(machine: Machine, listener: (event: TraceEvent) => void): void {
  for (const stage of machine.stages) {
    const { step, subtask, operator } = stage;
    const report = (what: Traffic | Happening, key: unknown = undefined): void => {
      const { now, isReplaying: isReplay } = machine;
      listener({
        ...isolate(what),
        step: step.name,
        subtask,
        key: keyShownBy(step, key),
        now,
        isReplay,
      });
    };
    watchTraffic(stage, report);
    operator.trace = (happening) => report(happening, operator.keyed?.store?.currentKey);
  }
}

/** Batches are taken apart, which never shows in results, so that each effect follows its cause. */
function watchTraffic(stage: Stage, report: (traffic: Traffic, key?: unknown) => void): void {
  const [process, emit] = [stage.process.bind(stage), stage.emit.bind(stage)];
  stage.process = (batch) =>
    walkBatch(
      batch,
      (index) => {
        report({ type: 'take', ...passageAt(batch, index) }, keyAt(batch, index, stage.step));
        process(pickBatch({ ...batch, marks: new Float64Array() }, Int32Array.of(index)));
      },
      (watermark, _position, mark) => {
        const marks = batch.marks.subarray(mark, mark + MARK_WIDTH);
        report({ type: 'watermark', watermark });
        process(pickBatch({ ...batch, marks }, new Int32Array()));
      },
    );
  stage.emit = (batch, sideOutput) => {
    for (let index = 0; index < batch.records.length && !stage.step.node.isSink; index++)
      report({ type: 'emit', ...passageAt(batch, index), sideOutput });
    emit(batch, sideOutput);
  };
}

function passageAt({ records, timestamps }: Batch, index: number): Passage {
  const timestamp = timestamps?.[index] ?? Number.NaN;
  return { record: records.at(index), timestamp: Number.isNaN(timestamp) ? null : timestamp };
}

function keyAt({ keys, sides }: Batch, index: number, { inputs }: Step): unknown {
  const input = inputs.find(({ side = 0 }) => side === (sides?.[index] ?? 0));
  const key = input?.partitioning === BY_KEY ? keys?.valueAt(index) : undefined;
  return key instanceof EncodedKey ? fromTaggedJson(key.json) : key;
}

/** `windowAll` has one key for all records, which is no concern of the job's. */
export function keyShownBy({ node }: Step, key: unknown): unknown {
  return node.placement === 'single' ? undefined : key;
}
