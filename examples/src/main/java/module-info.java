import org.jspecify.annotations.NullMarked;

/** The demo and recipes. */
@NullMarked
module io.fairlead.examples {
  requires io.fairlead.health;
  requires io.fairlead.picker;
  requires io.fairlead.testkit;
  requires java.net.http;
  requires static org.jspecify;
}
