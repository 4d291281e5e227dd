import type { Batch } from '../batch/batch.ts';
import type { OperatorContext, Saved } from './operator.ts';
import type { Split } from './split.ts';
import { type TimeSettings, TimestampsOperator } from './timestamps-operator.ts';

/**
 * One split's event time, kept as if it were a stream by itself. Its silence counts only while it is
 * known to have nothing: not while it waits its turn, nor while its server cannot be asked.
 */
export class Lane {
  readonly split: Split;
  readonly operator: TimestampsOperator;
  readonly #context: OperatorContext;
  /** When its clock last stopped, if that stands still, and how far behind the job's it was by then. */
  #stoppedAt: number | undefined;
  #behindMs = 0;

  constructor(
    split: Split,
    settings: TimeSettings,
    context: OperatorContext,
    emit: (batch: Batch, lane: Lane) => void,
    fields: Saved['fields'] = {},
  ) {
    this.split = split;
    this.#context = context;
    this.heedSplit();
    const own: Partial<OperatorContext> = {
      emit: (batch) => emit(batch, this),
      setIdle: () => {},
      canFallSilent: () => split.isQuiet && this.#stoppedAt === undefined,
      listeningTime: () => this.#time,
    };
    this.operator = new TimestampsOperator(settings, Object.setPrototypeOf(own, context));
    this.operator.restore({ fields });
  }

  get watermark(): number {
    return this.operator.progress.watermark;
  }

  get holdsTimeBack(): boolean {
    return !this.split.isOver && !(this.split.isQuiet && this.operator.progress.isIdle);
  }

  /** Stops or starts its clock. The job's own must be up to date. */
  heedSplit(): void {
    const now = this.#context.listeningTime();
    this.#behindMs = now - this.#time;
    this.#stoppedAt = this.split.isQuiet ? undefined : now;
  }

  save(): Saved['fields'] {
    const { fields } = this.operator.save();
    const behindMs = this.#context.listeningTime() - this.#time;
    return { ...fields, silentSince: (fields.silentSince as number) + behindMs };
  }

  get #time(): number {
    return (this.#stoppedAt ?? this.#context.listeningTime()) - this.#behindMs;
  }
}
