package bench;

import bench.Events.PersonOrAuction;
import bench.Rows.NewSeller;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Finds the people who open an auction in the window in which they join. */
public final class NewSellers {
  /** A person who joins, with a name, or who sells, with none. */
  public static final class Mention {
    public long id;
    public String name;
  }

  public static final class Seen {
    public String name;
    public boolean hasSold;
  }

  static Mention mention(PersonOrAuction event) {
    var mention = new Mention();
    mention.id = event.person != null ? event.person.id : event.auction.seller;
    mention.name = event.person != null ? event.person.name : null;
    return mention;
  }

  static final class Gather implements AggregateFunction<Mention, Seen, Seen> {
    @Override
    public Seen createAccumulator() {
      return new Seen();
    }

    @Override
    public Seen add(Mention mention, Seen seen) {
      if (mention.name == null) seen.hasSold = true;
      else seen.name = mention.name;
      return seen;
    }

    @Override
    public Seen merge(Seen seen, Seen other) {
      throw new UnsupportedOperationException("Tumbling windows do not merge.");
    }

    @Override
    public Seen getResult(Seen seen) {
      return seen;
    }
  }

  static final class ToRow implements WindowFunction<Seen, NewSeller, Long, TimeWindow> {
    @Override
    public void apply(Long id, TimeWindow window, Iterable<Seen> one, Collector<NewSeller> out) {
      var seen = one.iterator().next();
      if (seen.name != null && seen.hasSold) {
        out.collect(new NewSeller(id, seen.name, window.getStart()));
      }
    }
  }
}
