import org.jspecify.annotations.NullMarked;

/** Checkers, fakes, contract suites and a simulator, for testing balancers. */
@NullMarked
@SuppressWarnings("requires-automatic")
module io.fairlead.testkit {
  requires transitive io.fairlead;
  requires transitive org.assertj.core;
  requires static org.jspecify;
  requires static org.junit.jupiter.api;
  requires HdrHistogram;
  requires jdk.httpserver;

  exports io.fairlead.testkit;
  exports io.fairlead.testkit.sim;
  exports io.fairlead.testkit.system;
}
