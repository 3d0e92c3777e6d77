package io.fairlead.testkit;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ZERO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Time;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** The fakes and checks for health fail when they should, as well as pass. */
class HealthFakesTest {
  private static final Duration LONG = Duration.ofMinutes(1);

  private final RecordingListener listener = new RecordingListener();
  private final Balancer<Endpoint> balancer =
      Balancer.builder(TestPolicies.deterministicWrr()).listener(listener).build();

  /** Updates the balancer from another thread, once this one is waiting. */
  private CompletableFuture<Void> updateDuringWait(String... ids) {
    Thread waiter = Thread.currentThread();
    return CompletableFuture.runAsync(
        () -> {
          while (waiter.getState() != Thread.State.TIMED_WAITING) {
            Thread.onSpinWait();
          }
          balancer.update(servers(ids));
        },
        Time.system()::offload);
  }

  @Test
  void theListenerWaitsForStates() {
    var update = updateDuringWait("a");
    listener.awaitState(READY, LONG);
    update.join();
    listener.awaitServerState("a", READY, ZERO);
    balancer.update(List.of());
    listener.awaitServerState("a", SHUTDOWN, ZERO);
    assertThat(listener.states()).containsExactly(READY, TRANSIENT_FAILURE);
    assertThatThrownBy(() -> listener.awaitState(READY, ZERO))
        .hasMessageContaining("[added a, READY, removed a, TRANSIENT_FAILURE]");
    assertThatThrownBy(() -> listener.awaitServerState("a", READY, ZERO))
        .isInstanceOf(AssertionError.class);
  }

  @Test
  void theListenerWaitsForNoChange() {
    balancer.update(servers("a"));
    listener.awaitNoChange(Duration.ofMillis(1));
    var update = updateDuringWait("a", "b");
    assertThatThrownBy(() -> listener.awaitNoChange(LONG)).hasMessageContaining("added b");
    update.join();
  }

  @Test
  void theListenerWaitsForARoundRobinPicker() {
    var update = updateDuringWait("a", "b");
    listener.awaitRoundRobin(balancer, LONG, "a", "b");
    update.join();
    assertThatThrownBy(() -> listener.awaitRoundRobin(balancer, ZERO, "a", "a", "b"))
        .hasMessageContaining("round robin over [a, a, b]")
        .hasCauseInstanceOf(AssertionError.class);
  }

  @Test
  void theConnectorShowsItsConnections() {
    var connector = FakeConnector.manual();
    var reports = new ArrayList<ConnectivityState>();
    FakeConnection old = connector.open(server("a"), (state, reason) -> reports.add(state));
    assertThat(old.state()).isEqualTo(IDLE);
    old.connect();
    old.close();
    old.ready();
    FakeConnection current = connector.open(server("a"), (state, reason) -> {});
    assertThat(reports).containsExactly(CONNECTING, READY);
    assertThat(old.state()).isEqualTo(SHUTDOWN);
    assertThat(connector.openConnections())
        .containsExactly(connector.connection("a"))
        .containsExactly(current);
    assertThatThrownBy(() -> connector.connection("b"))
        .hasMessageContaining("No connection to \"b\"");
  }

  @Test
  void theLeaseCheckFailsOnlyATestThatLeaks() {
    var check = LeaseCheck.create();
    check.watch(check.watch(balancer)).update(servers("a", "b"));
    balancer.acquire().success();
    check.afterEach(null);
    balancer.track(server("b"));
    balancer.track(server("b"));
    balancer.track(server("b")).cancel();
    balancer.close();
    assertThatThrownBy(() -> check.afterEach(null))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("{b=2}");
    check.afterEach(null);
  }

  @Test
  void theSocketStopsAndRestartsOnOnePort() throws IOException {
    try (var socket = LoopbackSocket.start("a")) {
      Endpoint at = socket.endpoint();
      try (var client = new Socket(at.host(), at.port())) {
        long start = System.nanoTime();
        while (socket.accepted() == 0 && System.nanoTime() - start < LONG.toNanos()) {
          Thread.onSpinWait();
        }
        assertThat(socket.openConnections()).isOne();
        socket.close();
        assertThat(client.getInputStream().read()).isEqualTo(-1);
      }
      assertThatThrownBy(() -> new Socket(at.host(), at.port()).close())
          .isInstanceOf(ConnectException.class);
      socket.restart();
      assertThat(socket.endpoint()).isEqualTo(at);
      new Socket(at.host(), at.port()).close();
    }
  }
}
