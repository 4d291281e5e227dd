import { checkInstance, refusePromise } from '../base/checks.ts';
import type { UserFunction } from '../base/functions.ts';
import type { OutputTag } from '../functions/process-functions.ts';
import type { AbstractStreamOperator } from '../functions/stream-operator.ts';
import { StreamRecord } from '../functions/stream-record.ts';
import { checkedWatermark } from '../functions/watermark-generator.ts';
import { FunctionOperator } from './function-operator.ts';
import type { OperatorContext } from './operator.ts';

type Custom = AbstractStreamOperator<unknown> &
  Record<string, (record: StreamRecord<unknown>) => unknown>;

/** Runs a user's own operator. */
export class CustomOperator extends FunctionOperator<Custom> {
  readonly #methods: readonly string[];
  #emittedWatermark = -Infinity;

  constructor(
    context: OperatorContext,
    userFunction: UserFunction<Custom>,
    methods: readonly string[],
    isKeyed: boolean,
  ) {
    super(context, userFunction, { where: 'transform()', isKeyed });
    this.#methods = methods;
    this.function.wiring = {
      currentKey: () => this.store?.currentKey,
      output: {
        collect: (first: unknown, second?: unknown) => this.#collect(first, second),
        emitWatermark: (watermark) => this.#emitWatermark(watermark),
      },
    };
  }

  /** The last watermark waits for `finish`, so that what that emits is not late. */
  override end(): void {
    super.end();
    this.context.defer(() =>
      this.apart(() => {
        refusePromise('transform()', this.function.finish());
        this.out.mark(Infinity);
      }),
    );
  }

  protected onRecord(value: unknown, side: number): unknown {
    return this.function[this.#methods[side]](new StreamRecord(value, this.out.timestamp));
  }

  protected override onWatermark(watermark: number): void {
    refusePromise('transform()', this.function.processWatermark(watermark));
  }

  #collect(first: unknown, second: unknown): void {
    const record = second ?? first;
    checkInstance('output.collect()', record, StreamRecord, 'a StreamRecord');
    this.out.timestamp = record.getTimestamp() ?? Number.NaN;
    if (second) this.out.addSide(first as OutputTag, record.getValue());
    else this.out.add(record.getValue());
  }

  #emitWatermark(watermark: number): void {
    const before = this.#emittedWatermark;
    if (!(checkedWatermark(watermark) > before) || watermark === Infinity) return;
    this.context.journal.onRollback(() => {
      this.#emittedWatermark = before;
    });
    this.#emittedWatermark = watermark;
    this.out.mark(watermark);
  }
}
