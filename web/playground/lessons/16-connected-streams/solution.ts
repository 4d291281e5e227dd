import {
  type Collector,
  defineJob,
  RichCoFlatMapFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

type Message = { user: string; text: string };
type Ban = { user: string };

class Moderator extends RichCoFlatMapFunction<
  Message,
  Ban,
  string
> {
  banned!: ValueState<boolean>;

  override open() {
    this.banned = this.getRuntimeContext().getState(
      new ValueStateDescriptor('banned'),
    );
  }

  flatMap1(message: Message, out: Collector<string>) {
    if (!this.banned.value()) out.collect(message.text);
  }

  flatMap2() {
    this.banned.update(true);
  }
}

export default defineJob((env) => {
  env
    .input<Message>('messages')
    .connect(env.input<Ban>('bans'))
    .keyBy('user', 'user')
    .flatMap(new Moderator())
    .output('shown');
});
