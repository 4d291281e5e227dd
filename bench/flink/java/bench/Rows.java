package bench;

/** What jobs make. */
public final class Rows {
  public static final class Totals implements Row {
    public String key;
    public long start;
    public long end;
    public long count;
    public long total;

    public Totals() {}

    Totals(String key, long start, long end, long count, long total) {
      this.key = key;
      this.start = start;
      this.end = end;
      this.count = count;
      this.total = total;
    }

    @Override
    public long figure() {
      return total;
    }
  }

  public static final class Count implements Row {
    public long key;
    public long start;
    public long end;
    public long count;

    public Count() {}

    Count(long key, long start, long end, long count) {
      this.key = key;
      this.start = start;
      this.end = end;
      this.count = count;
    }

    @Override
    public long figure() {
      return count;
    }
  }

  public static final class Price implements Row {
    public long auction;
    public long price;

    public Price() {}

    Price(long auction, long price) {
      this.auction = auction;
      this.price = price;
    }

    @Override
    public long figure() {
      return price;
    }
  }

  public static final class Offer implements Row {
    public String name;
    public String city;
    public String state;
    public long auction;

    public Offer() {}

    Offer(String name, String city, String state, long auction) {
      this.name = name;
      this.city = city;
      this.state = state;
      this.auction = auction;
    }

    @Override
    public long figure() {
      return auction;
    }
  }

  public static final class NewSeller implements Row {
    public long id;
    public String name;
    public long start;

    public NewSeller() {}

    NewSeller(long id, String name, long start) {
      this.id = id;
      this.name = name;
      this.start = start;
    }

    @Override
    public long figure() {
      return id;
    }
  }
}
