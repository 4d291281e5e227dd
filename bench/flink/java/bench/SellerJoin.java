package bench;

import bench.Events.Person;
import bench.Rows.Offer;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** Pairs each auction, given as its seller and its id, with that seller, whichever comes first. */
final class SellerJoin extends KeyedCoProcessFunction<Long, Person, Tuple2<Long, Long>, Offer> {
  private transient ValueState<Person> seller;
  private transient ListState<Long> waiting;

  @Override
  public void open(OpenContext context) {
    seller = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", Person.class));
    waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.LONG));
  }

  @Override
  public void processElement1(Person person, Context context, Collector<Offer> out)
      throws Exception {
    seller.update(person);
    for (var auction : waiting.get()) out.collect(offer(person, auction));
    waiting.clear();
  }

  @Override
  public void processElement2(Tuple2<Long, Long> auction, Context context, Collector<Offer> out)
      throws Exception {
    var person = seller.value();
    if (person != null) out.collect(offer(person, auction.f1));
    else waiting.add(auction.f1);
  }

  private static Offer offer(Person person, long auction) {
    return new Offer(person.name, person.city, person.state, auction);
  }
}
