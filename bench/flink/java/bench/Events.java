package bench;

/** What jobs read. Fields are in the order of the TypeScript records, which is the file's. */
public final class Events {
  public interface Event {
    long time();
  }

  public static final class Payment implements Event, Row {
    public String account;
    public long ts;
    public long cents;

    public Payment() {}

    Payment(String account, long ts, long cents) {
      this.account = account;
      this.ts = ts;
      this.cents = cents;
    }

    @Override
    public long time() {
      return ts;
    }

    @Override
    public long figure() {
      return cents;
    }
  }

  public static final class Bid implements Event, Row {
    public long auction;
    public long bidder;
    public long price;
    public long ts;

    public Bid() {}

    Bid(long auction, long bidder, long price, long ts) {
      this.auction = auction;
      this.bidder = bidder;
      this.price = price;
      this.ts = ts;
    }

    @Override
    public long time() {
      return ts;
    }

    @Override
    public long figure() {
      return price;
    }
  }

  public static final class Person {
    public long id;
    public String name;
    public String city;
    public String state;
    public long ts;

    public Person() {}

    Person(long id, String name, String city, String state, long ts) {
      this.id = id;
      this.name = name;
      this.city = city;
      this.state = state;
      this.ts = ts;
    }
  }

  public static final class Auction {
    public long id;
    public long seller;
    public long category;
    public long ts;

    public Auction() {}

    Auction(long id, long seller, long category, long ts) {
      this.id = id;
      this.seller = seller;
      this.category = category;
      this.ts = ts;
    }
  }

  /** One source gives both, so that neither runs ahead of the other and piles up state. */
  public static final class PersonOrAuction implements Event {
    public Person person;
    public Auction auction;

    public PersonOrAuction() {}

    PersonOrAuction(Person person, Auction auction) {
      this.person = person;
      this.auction = auction;
    }

    @Override
    public long time() {
      return person != null ? person.ts : auction.ts;
    }
  }
}
