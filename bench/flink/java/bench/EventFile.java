package bench;

import static java.lang.Long.parseLong;

import bench.Events.Auction;
import bench.Events.Bid;
import bench.Events.Event;
import bench.Events.Payment;
import bench.Events.Person;
import bench.Events.PersonOrAuction;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;

/** Reads what on-flink.ts writes: on each line an input's name, then a record's values. */
final class EventFile {
  static Event[] read(Path path) throws IOException {
    try (var lines = Files.lines(path)) {
      var events = lines.map(line -> parse(line.split(","))).toArray(Event[]::new);
      // The file has a slice of one input, then one of the other.
      if (events[0] instanceof PersonOrAuction) {
        Arrays.sort(events, Comparator.comparingLong(Event::time));
      }
      return events;
    }
  }

  /** Equal strings are one object, as an account's name is in Node. */
  private static Event parse(String[] cells) {
    return switch (cells[0]) {
      case "payments" -> new Payment(cells[1].intern(), parseLong(cells[2]), parseLong(cells[3]));
      case "bids" ->
          new Bid(
              parseLong(cells[1]), parseLong(cells[2]), parseLong(cells[3]), parseLong(cells[4]));
      case "people" ->
          new PersonOrAuction(
              new Person(
                  parseLong(cells[1]),
                  cells[2].intern(),
                  cells[3].intern(),
                  cells[4].intern(),
                  parseLong(cells[5])),
              null);
      case "auctions" ->
          new PersonOrAuction(
              null,
              new Auction(
                  parseLong(cells[1]),
                  parseLong(cells[2]),
                  parseLong(cells[3]),
                  parseLong(cells[4])));
      default -> throw new IllegalArgumentException("There is no input " + cells[0]);
    };
  }
}
