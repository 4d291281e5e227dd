package bench;

import bench.Events.Payment;
import bench.Rows.Totals;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The twins of the jobs in payment-jobs.ts. */
public final class PaymentJobs {
  static DataStream<Totals> totals(
      StreamExecutionEnvironment env, WindowAssigner<Object, TimeWindow> windows) {
    return MemorySource.timed(env, Payment.class)
        .keyBy(payment -> payment.account, Types.STRING)
        .window(windows)
        .aggregate(new CountAndSum(), new ToTotals());
  }

  /** Alerts depend on the order of an account's payments, which several sources would not keep. */
  static DataStream<Payment> fraud(StreamExecutionEnvironment env) {
    return MemorySource.timed(env, Payment.class)
        .setParallelism(1)
        .keyBy(payment -> payment.account, Types.STRING)
        .process(new FraudDetector());
  }

  public static final class Sums {
    public long count;
    public long total;
  }

  static final class CountAndSum implements AggregateFunction<Payment, Sums, Sums> {
    @Override
    public Sums createAccumulator() {
      return new Sums();
    }

    @Override
    public Sums add(Payment payment, Sums sums) {
      sums.count++;
      sums.total += payment.cents;
      return sums;
    }

    @Override
    public Sums merge(Sums sums, Sums other) {
      sums.count += other.count;
      sums.total += other.total;
      return sums;
    }

    @Override
    public Sums getResult(Sums sums) {
      return sums;
    }
  }

  static final class ToTotals implements WindowFunction<Sums, Totals, String, TimeWindow> {
    @Override
    public void apply(String key, TimeWindow window, Iterable<Sums> one, Collector<Totals> out) {
      var sums = one.iterator().next();
      out.collect(new Totals(key, window.getStart(), window.getEnd(), sums.count, sums.total));
    }
  }

  static final class FraudDetector extends KeyedProcessFunction<String, Payment, Payment> {
    private static final long SMALL_CENTS = 100;
    private static final long LARGE_CENTS = 50_000;
    private static final long MINUTE_MS = 60_000;

    private transient ValueState<Long> state;

    @Override
    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("deadline", Types.LONG));
    }

    @Override
    public void processElement(Payment payment, Context context, Collector<Payment> out)
        throws Exception {
      var deadline = state.value();
      if (deadline != null) {
        if (payment.cents > LARGE_CENTS && payment.ts < deadline) out.collect(payment);
        context.timerService().deleteEventTimeTimer(deadline);
        state.clear();
      }
      if (payment.cents < SMALL_CENTS) {
        context.timerService().registerEventTimeTimer(payment.ts + MINUTE_MS);
        state.update(payment.ts + MINUTE_MS);
      }
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Payment> out) {
      state.clear();
    }
  }
}
