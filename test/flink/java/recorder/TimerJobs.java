package recorder;

import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

final class TimerJobs {
  static void process(Job job) {
    var rows = job.input().keyBy(item -> item.key).process(new OneInput(job.scenario.timers()));
    job.observe("main", rows);
    job.observe("side", rows.getSideOutput(Job.SIDE));
  }

  static void coProcess(Job job) {
    var connected = job.left().connect(job.right()).keyBy(item -> item.key, item -> item.key);
    job.observe("main", connected.process(new TwoInputs(job.scenario.timers())));
  }

  private static final class OneInput extends KeyedProcessFunction<String, Item, String> {
    private final Scenario.TimersSpec spec;
    private transient TimerRules rules;

    OneInput(Scenario.TimersSpec spec) {
      this.spec = spec;
    }

    @Override
    public void open(OpenContext context) {
      rules = new TimerRules(spec, Memory.open(spec.state(), getRuntimeContext()));
    }

    @Override
    public void processElement(Item item, Context context, Collector<String> out) throws Exception {
      var timers = context.timerService();
      rules.onItem(item, context.timestamp(), timers);
      if (item.v > 6) out.collect(Rows.of(context.getCurrentKey(), timers.currentWatermark()));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<String> out) throws Exception {
      var key = context.getCurrentKey();
      out.collect(rules.onTimer(key, time, context.timeDomain(), context.timerService()));
      if (time % 4 == 0) context.output(Job.SIDE, Rows.of(key, context.timestamp()));
    }
  }

  /** The left input sets timers, and the right one reads the state and shows the combined time. */
  private static final class TwoInputs extends KeyedCoProcessFunction<String, Item, Item, String> {
    private final Scenario.TimersSpec spec;
    private transient TimerRules rules;

    TwoInputs(Scenario.TimersSpec spec) {
      this.spec = spec;
    }

    @Override
    public void open(OpenContext context) {
      rules = new TimerRules(spec, Memory.open(spec.state(), getRuntimeContext()));
    }

    @Override
    public void processElement1(Item item, Context context, Collector<String> out)
        throws Exception {
      rules.onItem(item, context.timestamp(), context.timerService());
    }

    @Override
    public void processElement2(Item item, Context context, Collector<String> out)
        throws Exception {
      var watermark = context.timerService().currentWatermark();
      out.collect(Rows.of(context.getCurrentKey(), watermark, rules.memory().read().get()));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<String> out) throws Exception {
      var key = context.getCurrentKey();
      out.collect(rules.onTimer(key, time, context.timeDomain(), context.timerService()));
    }
  }
}
