import org.jspecify.annotations.NullMarked;

/** The demo and recipes. */
@NullMarked
module io.fairlead.examples {
  requires io.fairlead.health;
  requires io.fairlead.http;
  requires io.fairlead.picker;
  requires io.fairlead.redis;
  requires io.fairlead.sticky;
  requires io.fairlead.testkit;
  requires java.net.http;
  requires jdk.httpserver;
  requires static org.jspecify;

  provides io.fairlead.picker.PolicyProvider with
      io.fairlead.examples.policy.FillFirstProvider;
}
