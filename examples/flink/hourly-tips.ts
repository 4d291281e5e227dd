// What a window is made of: each driver's tips by the hour, from MapState and event-time timers.

import {
  type Collector,
  defineJob,
  type KeyedProcessContext,
  KeyedProcessFunction,
  type MapState,
  MapStateDescriptor,
  type OnTimerContext,
  WatermarkStrategy,
} from 'millrace';

interface Fare {
  driver: string;
  time: string;
  tip: number;
}

interface Total {
  driver: string;
  end: Date;
  tips: number;
}

const HOUR_MS = 3_600_000;

class HourlyTips extends KeyedProcessFunction<string, Fare, Total> {
  /** By the last millisecond of each open hour. */
  #tips!: MapState<number, number>;

  override open(): void {
    this.#tips = this.getRuntimeContext().getMapState(new MapStateDescriptor('tips'));
  }

  processElement({ tip }: Fare, ctx: KeyedProcessContext<string>): void {
    const time = ctx.timestamp() as number;
    const last = time - (time % HOUR_MS) + HOUR_MS - 1;
    if (last <= ctx.timerService().currentWatermark()) return; // Its hour has closed.
    ctx.timerService().registerEventTimeTimer(last);
    this.#tips.put(last, (this.#tips.get(last) ?? 0) + tip);
  }

  override onTimer(last: number, ctx: OnTimerContext<string>, out: Collector<Total>): void {
    const tips = this.#tips.get(last) ?? 0;
    out.collect({ driver: ctx.getCurrentKey(), end: new Date(last + 1), tips });
    this.#tips.remove(last);
  }
}

export default defineJob((env) => {
  env
    .input<Fare>('fares')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time'),
    )
    .keyBy('driver')
    .process(new HourlyTips())
    .output('tips');
});
