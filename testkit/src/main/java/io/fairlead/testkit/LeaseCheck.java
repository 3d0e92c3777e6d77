package io.fairlead.testkit;

import io.fairlead.Listener;
import io.fairlead.Outcome;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A JUnit extension that fails a test which leaves a lease open on a router that it {@linkplain
 * #watch watches}. It looks after the test's {@code @AfterEach} methods have run. Thread-safe, but
 * tests that run in parallel each need their own, as a field that is not static gives them.
 *
 * <pre>
 * &#64;RegisterExtension final LeaseCheck leases = LeaseCheck.create();
 * final Balancer&lt;Endpoint&gt; balancer = leases.watch(Balancer.builder(policy).build());
 * </pre>
 */
public final class LeaseCheck implements AfterEachCallback {
  private final Map<String, Integer> open = new ConcurrentHashMap<>();
  private final Listener counter =
      new Listener() {
        @Override
        public void onCallStarted(Server server) {
          open.merge(server.id(), 1, Integer::sum);
        }

        @Override
        public void onCallEnded(
            Server server, Outcome outcome, long latencyNanos, @Nullable Throwable cause) {
          open.computeIfPresent(server.id(), (id, count) -> count == 1 ? null : count - 1);
        }
      };

  private LeaseCheck() {}

  /** Returns an extension for a field marked {@code @RegisterExtension}. */
  public static LeaseCheck create() {
    return new LeaseCheck();
  }

  /** Counts the leases of {@code router}, which must have none open yet. Returns the router. */
  public <R extends Router<?>> R watch(R router) {
    router.removeListener(counter); // in case it is watched already
    router.addListener(counter);
    return router;
  }

  /** Fails if a lease is open, and starts the next test with a clean slate. */
  @Override
  public void afterEach(ExtensionContext context) {
    var leaked = new TreeMap<>(open);
    open.clear();
    if (!leaked.isEmpty()) {
      throw new AssertionError(
          "Leases were left open, by server: %s. End each with success(), failure() or cancel()."
              .formatted(Checks.printable(leaked.toString())));
    }
  }
}
