import org.jspecify.annotations.NullMarked;

/** Health trackers, and discovery by heartbeat and DNS. */
@NullMarked
module io.fairlead.health {
  requires transitive io.fairlead;
  requires transitive java.net.http;
  requires static org.jspecify;
  requires org.slf4j;

  exports io.fairlead.health;
}
