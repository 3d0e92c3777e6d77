import org.jspecify.annotations.NullMarked;

/** Pins, sessions and heartbeats in Redis, on Lettuce. */
@NullMarked
@SuppressWarnings("requires-automatic")
module io.fairlead.redis {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires com.fasterxml.jackson.core;
  requires io.fairlead.health;
  requires io.fairlead.sticky;
  requires lettuce.core;
  requires org.slf4j;

  exports io.fairlead.redis;
}
