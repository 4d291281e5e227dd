import { checkInstance } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { hasMethod, instanceOf } from '../base/functions.ts';
import { OutputTag } from '../functions/process-functions.ts';
import type { Edge, Read, StepSpec } from '../graph/nodes.ts';
import { KernelWindowOperator } from '../operators/windows/kernel-window-operator.ts';
import type { BuiltInAggregate } from '../operators/windows/measures.ts';
import type { WindowOptions } from '../operators/windows/window-operator.ts';
import { general } from '../runtime/parts.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { type AssignerLike, WindowAssigner } from '../windowing/assigners.ts';
import type { Evictor } from '../windowing/evictors.ts';
import { type Trigger, type TriggerLike, triggerOf } from '../windowing/trigger.ts';
import type { Window } from '../windowing/windows.ts';
import type { DataStream } from './data-stream.ts';

/** As much of a stream as a window needs, whatever the type of its records. */
export interface AnyStream {
  readonly edges: readonly Edge[];
  through<R>(spec: StepSpec, second?: AnyStream): DataStream<R>;
}

type Choices = Partial<
  Pick<WindowOptions, 'trigger' | 'evictor' | 'latenessMs' | 'lateTag' | 'earlyEveryMs'>
>;

type Ending = Pick<WindowOptions, 'isAll' | 'fold' | 'windowFunction' | 'method' | 'callWith'> & {
  readonly aggregates?: readonly BuiltInAggregate[];
  /** For a join or `coGroup`. */
  readonly second?: AnyStream;
  readonly kind?: string;
};

/** What can be chosen between a window's assigner and its function. */
export abstract class WindowSettings<T, W extends Window> {
  readonly #keyed: AnyStream;
  readonly #assigner: WindowAssigner<unknown, Window>;
  readonly #merges: boolean;
  #choices: Choices = {};

  /** @internal */
  constructor(keyed: AnyStream, assigner: AssignerLike<T, W>) {
    const refusal = "window() takes an assigner, such as TumblingEventTimeWindows.of('5s')";
    this.#keyed = keyed;
    this.#assigner = instanceOf<WindowAssigner<unknown, Window>>(
      WindowAssigner,
      assigner,
      'assignWindows',
      refusal,
    );
    this.#merges = 'mergesOverlaps' in assigner;
    if (!hasMethod(assigner, 'mergeWindows')) return;
    throw new MillraceError(
      'mergeWindows() would never be called. Remove it: a MergingWindowAssigner merges the windows ' +
        'that overlap or touch.',
    );
  }

  /** It takes the place of the assigner's own, so the window may no longer fire at its end. */
  trigger(given: TriggerLike<T, W>): this {
    const trigger = triggerOf('trigger()', given);
    if (this.#merges && !trigger.canMerge()) {
      throw new MillraceError(
        'Sessions merge, and this trigger cannot. Give it onMerge(), and canMerge() that returns true.',
      );
    }
    return this.#choose({ trigger });
  }

  evictor(evictor: Evictor<T, W>): this {
    if (hasMethod(evictor, 'evictBefore') || hasMethod(evictor, 'evictAfter')) {
      return this.#choose({ evictor: evictor as Evictor });
    }
    throw new MillraceError(
      `evictor() takes an Evictor, such as CountEvictor.of(5), not ${describe(evictor)}.`,
    );
  }

  /** Keeps a window this long after it has fired. Each record that comes meanwhile fires it again. */
  allowedLateness(lateness: DurationLike): this {
    return this.#choose({ latenessMs: toMs('The allowed lateness', lateness, 0) });
  }

  /** Records too late for every window go to this side output, and are not dropped. */
  sideOutputLateData(tag: OutputTag<T>): this {
    checkInstance('sideOutputLateData()', tag, OutputTag, 'an OutputTag');
    return this.#choose({ lateTag: tag });
  }

  /**
   * Every `interval` on the clock, each window that has changed gives its result so far. A result
   * that is an object gains `final: false`.
   */
  earlyResults(interval: DurationLike): this {
    return this.#choose({ earlyEveryMs: toMs('The interval of early results', interval, 1) });
  }

  /** @internal Adds the step: the kernel's if it can be, and otherwise the general one. */
  protected finish<R>(
    words: string,
    { aggregates, second, kind = 'window', ...ending }: Ending,
  ): DataStream<R> {
    const assigner = this.#assigner;
    const { builtIn } = assigner;
    const { shape, gap } = builtIn?.assignWindows === assigner.assignWindows ? builtIn : {};
    const { trigger = defaultTriggerOf(assigner), latenessMs = 0, ...choices } = this.#choices;
    if (!trigger) {
      throw new MillraceError(
        'A global window never fires without a trigger. Add one, such as ' +
          '.trigger(CountTrigger.of(100)), or use countWindow().',
      );
    }
    const isEventTime = assigner.isEventTime();
    const isPlain = !Object.values(this.#choices).some(Boolean) && !ending.windowFunction;
    const inKernel =
      isPlain &&
      isEventTime &&
      Boolean(shape ?? gap) &&
      aggregates?.every(({ sketch }) => !sketch) === true;
    const reads = aggregates?.map(
      ({ selector, sketch }): Read => [selector, sketch?.check ? 'keys' : 'measures'],
    );
    const options = {
      ...ending,
      ...choices,
      assigner,
      shape,
      trigger,
      latenessMs,
      merges: this.#merges,
      hasTwoInputs: !!second,
    };
    return this.#keyed.through(
      {
        kind,
        words: `${builtIn?.words ?? 'custom windows'}${isEventTime || !(shape ?? gap) ? '' : ' by the clock'}: ${words}`,
        inKernel,
        isCore: inKernel,
        givesEarlyResults: choices.earlyEveryMs !== undefined,
        reads: inKernel && typeof gap !== 'function' ? reads : reads && [...reads, [assigner]],
        placement: ending.isAll ? 'single' : undefined,
        mayStamp: !isEventTime && Boolean(shape ?? gap),
        needsTime: isEventTime
          ? 'Call assignTimestampsAndWatermarks() before keyBy(), or use windows of processing ' +
            'time, such as TumblingProcessingTimeWindows.'
          : undefined,
        create: (context, isTraced) =>
          inKernel && !isTraced
            ? new KernelWindowOperator({ shape, gap, aggregates, isAll: ending.isAll }, context)
            : new general.code.WindowOperator(context, options),
      },
      second,
    );
  }

  #choose(choices: Choices): this {
    this.#choices = { ...this.#choices, ...choices };
    return this;
  }
}

function defaultTriggerOf(assigner: WindowAssigner<unknown, Window>): Trigger | undefined {
  const trigger = assigner.getDefaultTrigger();
  return trigger && triggerOf('An assigner', trigger);
}
