package recorder;

import static java.time.Duration.ofMillis;

import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;

final class JoinJobs {
  static void join(Job job) {
    var scenario = job.scenario;
    var joined =
        job.left()
            .join(job.right())
            .where(item -> item.key)
            .equalTo(item -> item.key)
            .window(Windowing.assigner(scenario.window()));
    if (scenario.trigger() != null) joined = joined.trigger(Windowing.trigger(scenario.trigger()));
    if (scenario.evictor() != null) joined = joined.evictor(Windowing.evictor(scenario.evictor()));
    if (scenario.lateness() != null) joined = joined.allowedLateness(ofMillis(scenario.lateness()));
    JoinFunction<Item, Item, String> pair = (left, right) -> Rows.of(left.key, left.id, right.id);
    job.observe("main", joined.apply(pair, Types.STRING));
  }

  static void coGroup(Job job) {
    var scenario = job.scenario;
    var joined =
        job.left()
            .coGroup(job.right())
            .where(item -> item.key)
            .equalTo(item -> item.key)
            .window(Windowing.assigner(scenario.window()));
    if (scenario.trigger() != null) joined = joined.trigger(Windowing.trigger(scenario.trigger()));
    if (scenario.evictor() != null) joined = joined.evictor(Windowing.evictor(scenario.evictor()));
    if (scenario.lateness() != null) joined = joined.allowedLateness(ofMillis(scenario.lateness()));
    CoGroupFunction<Item, Item, String> groups =
        (left, right, out) -> {
          var any = (left.iterator().hasNext() ? left : right).iterator().next();
          out.collect(Rows.of(any.key, Item.ids(left), Item.ids(right)));
        };
    job.observe("main", joined.apply(groups, Types.STRING));
  }

  static void intervalJoin(Job job) {
    var interval = job.scenario.interval();
    var lateOutput = job.scenario.lateOutput();
    var joined =
        job.left()
            .keyBy(item -> item.key)
            .intervalJoin(job.right().keyBy(item -> item.key))
            .between(ofMillis(interval.lower()), ofMillis(interval.upper()));
    if (interval.lowerExclusive()) joined.lowerBoundExclusive();
    if (interval.upperExclusive()) joined.upperBoundExclusive();
    if (lateOutput) joined.sideOutputLeftLateData(Job.LATE).sideOutputRightLateData(Job.LATE_RIGHT);
    var pairs = joined.process(new Pair());
    job.observe("main", pairs);
    if (lateOutput) {
      job.observeItems("late", pairs.getSideOutput(Job.LATE));
      job.observeItems("lateRight", pairs.getSideOutput(Job.LATE_RIGHT));
    }
  }

  private static final class Pair extends ProcessJoinFunction<Item, Item, String> {
    @Override
    public void processElement(Item left, Item right, Context context, Collector<String> out) {
      var apart = context.getRightTimestamp() - context.getLeftTimestamp();
      out.collect(Rows.of(left.key, left.id, right.id, apart, context.getTimestamp()));
    }
  }
}
