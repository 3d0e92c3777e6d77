package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Outcome;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Takes servers out, or drains them, at an operator's word. An order is kept by id until {@link
 * #putBack}, so it also binds a server that is listed later. A server that is out is never used,
 * however few are healthy.
 *
 * <p>Thread-safe. One switch may serve any number of balancers, and then acts on them all.
 */
public final class ManualSwitch implements HealthTracker {
  private static final int MOST_ORDERS = 100_000;

  /** Guards everything below, except that any thread may read the orders. */
  private final ControlQueue queue = new ControlQueue(() -> {});

  private final Map<String, Order> orders = new ConcurrentHashMap<>();
  private final Map<String, List<SwitchWatch>> watches = new HashMap<>();

  private ManualSwitch() {}

  /** Returns a switch that holds no server out. */
  public static ManualSwitch create() {
    return new ManualSwitch();
  }

  /** Returns {@code takeOut(id, "taken out")}. */
  public CompletableFuture<@Nullable Void> takeOut(String id) {
    return takeOut(id, "taken out");
  }

  /**
   * Sends the server {@code id} no more calls. Calls that are open run on.
   *
   * @param reason what stats are to say
   * @return a future that completes when the server has no call in flight, and at once if it is not
   *     listed. It may complete on the thread that ends that call, so attach blocking work with an
   *     executor. {@link #putBack} cancels it; cancelling it yourself leaves the order standing
   * @throws IllegalStateException if 100,000 other servers are out or draining
   */
  public CompletableFuture<@Nullable Void> takeOut(String id, String reason) {
    return give(id, new Order(/* out= */ true, requireNonNull(reason, "reason")));
  }

  /**
   * Sends the server {@code id} only requests that {@linkplain Request#preferring prefer} it, as
   * those of its sticky keys do. They may still come after the future has completed.
   *
   * @return a future as for {@link #takeOut(String, String)}
   * @throws IllegalStateException if 100,000 other servers are out or draining
   */
  public CompletableFuture<@Nullable Void> drain(String id) {
    return give(id, new Order(/* out= */ false, ""));
  }

  /** Lifts any order on the server {@code id}. */
  public void putBack(String id) {
    requireNonNull(id, "id");
    queue.executeAndWait(
        () -> {
          Order lifted = orders.remove(id);
          watchesOf(id).forEach(SwitchWatch::obey);
          if (lifted != null) {
            lifted.waiters.forEach(waiter -> waiter.cancel(false));
          }
        });
  }

  /** Returns the ids that are out or draining now. */
  public Set<String> held() {
    return Set.copyOf(orders.keySet());
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    var watch = new SwitchWatch(new ChangeReporter(server, reporter));
    // The queue may be busy, and a server that is out must not be offered in the meantime.
    watch.report(orders.get(server.id()));
    queue.execute(
        () -> {
          watches.computeIfAbsent(watch.changes.id, id -> new ArrayList<>(1)).add(watch);
          watch.obey();
        });
    return watch;
  }

  /** Returns "manual". */
  @Override
  public String name() {
    return "manual";
  }

  /** Returns false: an order stands even when no server is healthy. */
  @Override
  public boolean isAdvisory() {
    return false;
  }

  private CompletableFuture<@Nullable Void> give(String id, Order order) {
    if (!orders.containsKey(requireNonNull(id, "id")) && orders.size() >= MOST_ORDERS) {
      throw new IllegalStateException(
          "A switch holds at most 100,000 servers, so put some back before " + Checks.quote(id));
    }
    var idle = new CompletableFuture<@Nullable Void>();
    queue.executeAndWait(
        () -> {
          Order replaced = orders.put(id, order);
          if (replaced != null) {
            replaced.waiters.stream()
                .filter(waiter -> !waiter.isDone())
                .forEach(order.waiters::add);
          }
          order.waiters.add(idle);
          watchesOf(id).forEach(SwitchWatch::obey);
          completeIfIdle(id);
        });
    return idle;
  }

  private void completeIfIdle(String id) {
    Order order = orders.get(id);
    if (order != null && watchesOf(id).stream().allMatch(SwitchWatch::isIdle)) {
      watchesOf(id).forEach(watch -> watch.awaited = false);
      order.waiters.forEach(waiter -> waiter.complete(null));
      order.waiters.clear();
    }
  }

  private List<SwitchWatch> watchesOf(String id) {
    return watches.getOrDefault(id, List.of());
  }

  private static final class Order {
    final boolean out;
    final String reason;
    final List<CompletableFuture<@Nullable Void>> waiters = new ArrayList<>(1);

    Order(boolean out, String reason) {
      this.out = out;
      this.reason = reason;
    }
  }

  private final class SwitchWatch implements Watch {
    final ChangeReporter changes;

    /** Set before the calls in flight are read, so that the last one to end cannot miss it. */
    volatile boolean awaited;

    /** Orders that the balancer has not yet put into effect, so that it may still start calls. */
    private int unconfirmed;

    SwitchWatch(ChangeReporter changes) {
      this.changes = changes;
    }

    void obey() {
      Order order = orders.get(changes.id);
      report(order);
      awaited = order != null && !order.waiters.isEmpty();
      if (awaited) {
        unconfirmed++;
        changes.reporter.afterReports(() -> queue.execute(this::confirm));
      }
    }

    private void confirm() {
      unconfirmed--;
      completeIfIdle(changes.id);
    }

    /**
     * Applies the new order before lifting the old one, so that no call slips in between two
     * orders.
     */
    void report(@Nullable Order order) {
      if (order != null && order.out) {
        changes.tell(ConnectivityState.TRANSIENT_FAILURE, order.reason);
        changes.tellDraining(false);
      } else {
        changes.tellDraining(order != null);
        changes.tell(ConnectivityState.READY, "");
      }
    }

    boolean isIdle() {
      return unconfirmed == 0 && changes.reporter.inFlight() == 0;
    }

    @Override
    public void onCallEnded(Outcome outcome, long latencyNanos) {
      if (awaited && changes.reporter.inFlight() == 0) {
        queue.execute(() -> completeIfIdle(changes.id));
      }
    }

    @Override
    public void close() {
      queue.execute(
          () -> {
            List<SwitchWatch> others = watches.get(changes.id);
            if (others != null && others.remove(this) && others.isEmpty()) {
              watches.remove(changes.id);
            }
            completeIfIdle(changes.id);
          });
    }
  }
}
