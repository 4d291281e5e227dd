package bench;

import static java.time.Duration.ofSeconds;

import bench.Events.Bid;
import bench.Events.Person;
import bench.Events.PersonOrAuction;
import bench.Rows.Count;
import bench.Rows.NewSeller;
import bench.Rows.Offer;
import bench.Rows.Price;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** The twins of the jobs in nexmark-jobs.ts. Unused fields are dropped before they are serialized. */
final class NexmarkJobs {
  static DataStream<Bid> passThrough(StreamExecutionEnvironment env) {
    return MemorySource.untimed(env, Bid.class);
  }

  static DataStream<Bid> inEuros(StreamExecutionEnvironment env) {
    return MemorySource.untimed(env, Bid.class)
        .map(bid -> new Bid(bid.auction, bid.bidder, bid.price * 908 / 1000, bid.ts));
  }

  static DataStream<Price> chosenAuctions(StreamExecutionEnvironment env) {
    return MemorySource.untimed(env, Bid.class)
        .flatMap(
            (Bid bid, Collector<Price> out) -> {
              if (bid.auction % 123 == 0) out.collect(new Price(bid.auction, bid.price));
            },
            Types.POJO(Price.class));
  }

  static DataStream<Offer> localOffers(StreamExecutionEnvironment env) {
    var events = MemorySource.untimed(env, PersonOrAuction.class);
    DataStream<Person> people =
        events.flatMap(
            (event, out) -> {
              if (event.person != null && isLocal(event.person.state)) out.collect(event.person);
            },
            Types.POJO(Person.class));
    DataStream<Tuple2<Long, Long>> auctions =
        events.flatMap(
            (event, out) -> {
              var auction = event.auction;
              if (auction != null && auction.category == 10) {
                out.collect(Tuple2.of(auction.seller, auction.id));
              }
            },
            Types.TUPLE(Types.LONG, Types.LONG));
    return people
        .connect(auctions)
        .keyBy(person -> person.id, auction -> auction.f0, Types.LONG)
        .process(new SellerJoin());
  }

  private static boolean isLocal(String state) {
    return state.equals("OR") || state.equals("ID") || state.equals("CA");
  }

  static DataStream<Count> hotAuctions(StreamExecutionEnvironment env) {
    var auctions = MemorySource.timed(env, Bid.class).map(bid -> bid.auction, Types.LONG);
    var counts = Counts.of(auctions, SlidingEventTimeWindows.of(ofSeconds(10), ofSeconds(2)));
    return Highest.of(counts, ofSeconds(2));
  }

  static DataStream<Bid> highestBids(StreamExecutionEnvironment env) {
    return Highest.of(MemorySource.timed(env, Bid.class), ofSeconds(10));
  }

  /** An aggregate, because Flink's coGroup would keep every auction in a list. */
  static DataStream<NewSeller> newSellers(StreamExecutionEnvironment env) {
    return MemorySource.timed(env, PersonOrAuction.class)
        .map(NewSellers::mention, Types.POJO(NewSellers.Mention.class))
        .keyBy(mention -> mention.id, Types.LONG)
        .window(TumblingEventTimeWindows.of(ofSeconds(10)))
        .aggregate(new NewSellers.Gather(), new NewSellers.ToRow());
  }

  static DataStream<Count> bidderSessions(StreamExecutionEnvironment env) {
    var bidders = MemorySource.timed(env, Bid.class).map(bid -> bid.bidder, Types.LONG);
    return Counts.of(bidders, EventTimeSessionWindows.withGap(ofSeconds(10)));
  }
}
