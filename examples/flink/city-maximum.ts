// A script on eight subtasks. Its input ends, so AUTOMATIC runs it as a batch and `maxBy` prints only
// each city's final answer. The same by hand, with ValueState, prints every step.

import {
  RichMapFunction,
  RuntimeExecutionMode,
  StreamExecutionEnvironment,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

type Reading = [city: string, value: number];

class Maximum extends RichMapFunction<Reading, Reading> {
  #maximum!: ValueState<number>;

  override open(): void {
    this.#maximum = this.getRuntimeContext().getState(new ValueStateDescriptor('maximum'));
  }

  map([city, value]: Reading): Reading {
    const maximum = Math.max(value, this.#maximum.value() ?? value);
    this.#maximum.update(maximum);
    return [city, maximum];
  }
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();
env.setRuntimeMode(RuntimeExecutionMode.AUTOMATIC).setParallelism(8);

const cities = env
  .fromElements<Reading>(
    ['北京', 1],
    ['上海', 2],
    ['北京', 6],
    ['上海', 8],
    ['北京', 3],
    ['上海', 4],
  )
  .keyBy(0);

cities.maxBy(1).print();
await env.execute('maxBy');

// Each subtask needs an instance of its own.
cities.map({ create: () => new Maximum() }).print('by hand');
await env.execute('by hand');
