package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.servers;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.Listener;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeConnector;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConcurrencyTest extends GroupFixture {
  private final ExecutorService threads = Executors.newCachedThreadPool();

  @AfterEach
  void stopThreads() {
    threads.shutdownNow();
  }

  private static Listener onAdded(String id, Runnable action) {
    return new Listener() {
      @Override
      public void onServerAdded(Server server) {
        if (server.id().equals(id)) {
          action.run();
        }
      }
    };
  }

  @Test
  void listenersAndChildrenCallBackInlineAndStillGetTheirErrors() {
    var errors = new ArrayList<Throwable>();
    start(weights(1, 1));
    Runnable fromChild =
        () -> {
          group.add("b", plain(), servers("s1"));
          errors.add(catchThrowable(() -> group.add("b", plain())));
        };
    Runnable fromGroup =
        () -> {
          if (group.children().contains("a")) {
            group.removeNow("a");
            errors.add(catchThrowable(() -> group.update("a", servers(1))));
            group.stop();
            group.start();
          }
        };
    group.addListener(onAdded("s1", fromGroup));
    group.add("a", plain().listener(onAdded("s0", fromChild)), servers("s0"));

    assertThat(errors).hasSize(2).hasOnlyElementsOfType(IllegalArgumentException.class);
    picks().isRoundRobin("s1");
  }

  @Test
  void aPickDoesNotWaitForABlockedControlPath() throws Exception {
    start(weights(1, 1));
    group.add("a", plain(), servers("s0"));
    var blocked = new CompletableFuture<Void>();
    var release = new CompletableFuture<Void>();
    group.addListener(onAdded("s1", () -> pause(blocked, release)));
    Future<?> adding = threads.submit(() -> group.add("b", plain(), servers("s1")));
    blocked.get(1, MINUTES);

    threads.submit(() -> picks().isRoundRobin("s0", "s1")).get(1, MINUTES);
    release.complete(null);
    adding.get(1, MINUTES);
  }

  private static void pause(CompletableFuture<Void> blocked, CompletableFuture<Void> release) {
    blocked.complete(null);
    release.join();
  }

  @Test
  void anUpdateIsVisibleOnReturnThoughTheChildIsBusy() throws Exception {
    BalancerGroup<Endpoint> inner = BalancerGroup.builder(order("x")).build();
    start(order("a"));
    group.add("a", inner);
    var reporter = new AtomicReference<HealthTracker.Reporter>();
    HealthTracker tracker =
        (server, reports) -> {
          reporter.set(reports);
          return new HealthTracker.Watch() {};
        };
    inner.add("x", plain().health(tracker), servers("first"));

    whileRepeating(
        () -> {
          reporter.get().requestRefresh();
          inner.connect();
          inner.connect("x"); // its event may run the other thread's change
        },
        () -> {
          for (int i = 0; i < 300; i++) {
            inner.update("x", servers("s" + i));
            assertThat(group.find("s" + i)).isNotNull();
          }
        });
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPinHoldsThoughItsChildStartsToCloseBetweenBeingFoundAndAsked(boolean starting)
      throws Exception {
    var halfClosed = new CompletableFuture<Void>();
    var release = new CompletableFuture<Void>();
    var switching = new CompletableFuture<Future<?>>();
    var interruption = new AtomicReference<Runnable>();
    start(interruptible(interruption));
    // It fails open, so that the group weighs its other candidates after it has found the server.
    HealthTracker suspicious =
        (server, reporter) -> {
          reporter.report(TRANSIENT_FAILURE, "suspected");
          return onRemoved(server.id().equals("s1") ? () -> pause(halfClosed, release) : () -> {});
        };
    group.add("a", Balancer.builder(Policies.pickFirst()).health(suspicious), servers("s0", "s1"));
    interruption.set(
        () -> {
          switching.complete(threads.submit(() -> group.switchTo("a", plain())));
          halfClosed.orTimeout(1, MINUTES).join();
        });

    Request pinned = Request.any().preferring("s1");
    Endpoint chosen = starting ? group.call(pinned, server -> server) : group.pick(pinned);
    release.complete(null);

    switching.getNow(null).get(1, MINUTES);
    assertThat(chosen.id()).isEqualTo("s1");
    assertThat(group.stats().inFlight()).isZero();
  }

  /**
   * Runs the child "a". The next to ask for candidates runs {@code interruption}, and gets none.
   */
  private static Aggregator interruptible(AtomicReference<Runnable> interruption) {
    return (children, previous) -> {
      Aggregator.Choice choice = order("a").build(children, null);
      return request -> {
        Runnable action = interruption.getAndSet(null);
        if (action == null) {
          return choice.candidates(request);
        }
        action.run();
        return List.of();
      };
    };
  }

  private static HealthTracker.Watch onRemoved(Runnable action) {
    return new HealthTracker.Watch() {
      @Override
      public void onRemoved() {
        action.run();
      }
    };
  }

  @Test
  void noCallOrPinIsLostToSwitchesRemovalsAndNewOrders() throws Exception {
    Balancer.Builder recipe =
        plain().health(new Connected(FakeConnector.alwaysReady(), false, false));
    start(order("a", "b"));
    group.add("a", recipe, servers("s0", "s1"));
    group.add("b", recipe, servers("s2"));
    var calls = new AtomicLong();
    Request pinned = Request.any().preferring("s1");

    whileRepeating(
        () -> {
          assertThat(group.<String, RuntimeException>call(pinned, Endpoint::id)).isEqualTo("s1");
          calls.incrementAndGet();
        },
        () -> IntStream.range(0, 500).forEach(i -> group.switchTo("a", recipe.name("v" + i))));
    assertThat(group.stats().successes()).isEqualTo(calls.get());

    whileRepeating(
        () -> group.track(group.pick()).success(),
        () -> {
          for (int i = 0; i < 300; i++) {
            group.removeNow("a");
            group.add("a", recipe, servers("s0"));
            group.setAggregator(i % 2 == 0 ? order("b", "a") : order("a", "b"));
            time.advance(RETENTION);
          }
        });
    assertThat(group.state()).isEqualTo(READY);
  }

  private void whileRepeating(Runnable background, Runnable foreground) throws Exception {
    var done = new AtomicBoolean();
    var running = new CountDownLatch(1);
    Future<?> other =
        threads.submit(
            () -> {
              running.countDown();
              while (!done.get()) {
                background.run();
                Thread.onSpinWait();
              }
            });
    try {
      running.await();
      threads.submit(foreground).get(2, MINUTES);
    } finally {
      done.set(true);
    }
    other.get(1, MINUTES);
  }
}
