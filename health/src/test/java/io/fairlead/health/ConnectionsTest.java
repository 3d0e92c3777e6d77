package io.fairlead.health;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.testkit.TestServers.server;
import static io.fairlead.testkit.TestServers.servers;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.testkit.FakeConnection;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

class ConnectionsTest {
  private static final Backoff EXACT =
      Backoff.exponential(ofSeconds(1), 2, ofSeconds(60)).withJitter(0);

  private final FakeTime time = new FakeTime();
  private final FakeConnector connector = FakeConnector.manual();
  private final RecordingListener listener = new RecordingListener();
  private Balancer<Endpoint> balancer;

  private void start(Connections.Builder connections, String... ids) {
    balancer =
        Balancer.builder(TestPolicies.deterministicWrr())
            .health(connections.build())
            .listener(listener)
            .time(time)
            .seed(1)
            .build();
    balancer.update(servers(ids));
  }

  private FakeConnection startOne() {
    start(Connections.builder(connector).backoff(EXACT), "a");
    return connector.connection("a");
  }

  private void assertNextAttemptBetween(
      FakeConnection connection, Duration earliest, Duration latest) {
    int before = connection.attempts();
    time.advance(earliest.minusNanos(1));
    assertThat(connection.attempts()).isEqualTo(before);
    for (Duration waited = earliest.minusNanos(1);
        connection.attempts() == before;
        waited = waited.plusMillis(10)) {
      assertThat(waited).isLessThan(latest);
      time.advance(ofMillis(10));
    }
  }

  @Test
  void opensOneConnectionForEachServerAndLendsIt() {
    start(Connections.builder(connector), "a", "b");
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    CompletableFuture<Lease<Endpoint>> waiting = balancer.acquireAsync(Request.any(), ofSeconds(5));
    connector.connection("b").ready();
    try (Lease<Endpoint> lease = waiting.getNow(null)) {
      assertThat(lease.connection(FakeConnection.class)).isSameAs(connector.connection("b"));
    }
    connector.connection("a").ready();
    listener.awaitRoundRobin(balancer, Duration.ZERO, "a", "b");
    balancer.update(List.of(server("a").withWeight(2), server("b")));
    assertThat(connector.connections()).extracting(FakeConnection::attempts).containsExactly(1, 1);
    assertThat(time.pendingTimers()).isZero();
  }

  @Test
  void aLazyConnectionWaitsForAPick() {
    start(Connections.builder(connector).lazy(), "a");
    assertThat(balancer.state()).isEqualTo(IDLE);
    assertThat(connector.connections()).isEmpty();
    assertThat(balancer.tryPick()).isNull();
    FakeConnection a = connector.connection("a");
    a.ready();
    a.report(IDLE, "");
    time.advance(ofSeconds(500));
    assertThat(balancer.state()).isEqualTo(IDLE);
    assertThat(a.attempts()).isOne();
    balancer.connect();
    assertThat(a.attempts()).isEqualTo(2);
  }

  @Test
  void backsOffByTheDefaultsAndStartsAfreshAfterASuccess() {
    start(Connections.builder(connector), "a");
    FakeConnection a = connector.connection("a");
    for (int n = 0; n < 14; n++) {
      a.fail("refused");
      double millis = Math.min(120_000, 1000 * Math.pow(1.6, n));
      assertNextAttemptBetween(a, ofMillis((long) (millis * 0.8)), ofMillis((long) (millis * 1.2)));
      assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
    }
    assertThat(listener.refreshRequests()).isEqualTo(14);
    a.ready();
    a.fail("reset");
    assertNextAttemptBetween(a, ofMillis(800), ofMillis(1200));
  }

  @Test
  void aServerWithNoConnectionIsNeverUsed() {
    startOne().fail("refused");
    assertThatThrownBy(balancer::pick)
        .isInstanceOf(NoServerException.class)
        .hasMessageContaining("connections: refused");
  }

  @Test
  void aRepeatedFailureChangesOnlyTheReason() {
    FakeConnection a = startOne();
    a.fail("first");
    time.advance(ofMillis(500));
    a.fail("second");
    a.report(IDLE, "");
    a.report(CONNECTING, "");
    assertThat(balancer.stats().row("a").reason()).isEqualTo("second");
    assertNextAttemptBetween(a, ofMillis(500), ofMillis(500));
  }

  @Test
  void anAttemptThatHangsTimesOutButMayStillSucceed() {
    FakeConnection a = startOne();
    time.advance(ofSeconds(20).minusNanos(1));
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    time.advance(Duration.ofNanos(1));
    assertThat(balancer.stats().row("a").reason()).isEqualTo("not connected within 20 s");
    a.ready();
    assertThat(time.pendingTimers()).isZero();
    a.report(CONNECTING, "by itself");
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    time.advance(ofSeconds(20));
    assertThat(balancer.state()).isEqualTo(TRANSIENT_FAILURE);
  }

  @Test
  void aDroppedConnectionIsRedialledAtOnceButNotInALoop() {
    FakeConnection a = startOne();
    for (int i = 1; i <= 8; i++) {
      a.ready();
      time.advance(ofMillis(i <= 5 ? 1000 : 999));
      a.report(IDLE, "");
      assertThat(a.attempts()).isEqualTo(i + 1);
      assertThat(listener.refreshRequests()).isEqualTo(i);
    }
    a.ready();
    a.report(IDLE, "");
    assertThat(balancer.stats().row("a").reason()).isEqualTo("dropped as soon as it connects");
    assertNextAttemptBetween(a, ofSeconds(1), ofSeconds(1));
    a.report(IDLE, "");
    assertThat(balancer.stats().row("a").reason()).isEqualTo("dropped while connecting");
  }

  @Test
  void closesOnlyAfterTheLastCallOnARemovedServer() {
    FakeConnection a = startOne();
    a.ready();
    Lease<Endpoint> lease = balancer.acquire();
    balancer.update(List.of());
    a.fail("reset");
    assertThat(time.pendingTimers()).isZero();
    assertThat(listener.refreshRequests()).isZero();
    assertThat(a.isClosed()).isFalse();
    lease.success();
    assertThat(a.isClosed()).isTrue();
  }

  @Test
  void aServerThatComesBackWithCallsOpenKeepsItsConnection() {
    FakeConnection a = startOne();
    a.ready();
    try (Lease<Endpoint> lease = balancer.acquire()) {
      balancer.update(List.of());
      balancer.update(servers("a"));
      assertThat(balancer.state()).isEqualTo(READY);
      balancer.update(List.of());
      a.report(IDLE, "");
      assertThat(a.attempts()).isOne();
      balancer.update(servers("a"));
      assertThat(a.attempts()).isEqualTo(2);
      balancer.update(List.of());
      assertThat(time.pendingTimers()).isZero();
    }
    assertThat(connector.connections()).containsExactly(a);
  }

  @Test
  void aNewAddressGetsANewConnection() {
    FakeConnection old = startOne();
    old.ready();
    Lease<Endpoint> lease = balancer.acquire();
    balancer.update(List.of(server("elsewhere").withId("a")));
    old.ready();
    assertThat(balancer.state()).isEqualTo(CONNECTING);
    assertThat(connector.connection("a").server().address())
        .isEqualTo(server("elsewhere").address());
    assertThat(old.isClosed()).isFalse();
    lease.success();
    assertThat(connector.openConnections()).containsExactly(connector.connection("a"));
  }

  @Test
  void aConnectionThatShutsDownIsReplaced() {
    FakeConnection old = startOne();
    old.report(SHUTDOWN, "");
    assertThat(old.isClosed()).isTrue();
    assertThat(balancer.stats().row("a").reason()).isEqualTo("shut down");
    time.advance(ofSeconds(1));
    connector.connection("a").ready();
    assertThat(connector.connections()).hasSize(2);
    assertThat(balancer.state()).isEqualTo(READY);
  }

  @Test
  void aConnectorThatThrowsIsTriedAgainAndNeverInATightLoop() {
    var opens = new AtomicInteger();
    Connector flaky =
        (server, reporter) -> {
          if (opens.incrementAndGet() < 4) {
            throw new IllegalStateException("no sockets");
          }
          return connector.open(server, reporter);
        };
    start(Connections.builder(flaky).backoff(Backoff.none()), "a");
    assertThat(balancer.stats().row("a").reason()).contains("no sockets");
    time.advance(ofMillis(2));
    assertThat(opens).hasValue(3);
    time.advance(ofMillis(1));
    connector.connection("a").ready();
    assertThat(balancer.state()).isEqualTo(READY);
  }

  @Test
  void aConnectionMayDrainItsServerAndAskForARefresh() {
    var given = new AtomicReference<HealthTracker.Reporter>();
    start(
        Connections.builder(
            (server, reporter) -> {
              given.set(reporter);
              return FakeConnector.alwaysReady().open(server, reporter);
            }),
        "a");
    try (Lease<Endpoint> lease = balancer.acquire()) {
      assertThat(given.get().inFlight()).isOne();
    }
    given.get().reportDraining(true);
    given.get().requestRefresh();
    var confirmed = new AtomicInteger();
    given.get().afterReports(confirmed::incrementAndGet);
    assertThat(confirmed).hasValue(1);
    assertThat(balancer.stats().row("a").draining()).isTrue();
    assertThat(listener.refreshRequests()).isOne();
    given.get().report(SHUTDOWN, "going away");
    assertThat(balancer.stats().row("a").draining()).as("once it is replaced").isFalse();
  }

  @Test
  void aLazyServerThatComesBackStaysIdle() {
    start(Connections.builder(connector).lazy(), "a");
    try (Lease<Endpoint> lease = balancer.track(server("a"))) {
      balancer.update(List.of());
      balancer.update(servers("a"));
      assertThat(balancer.state()).isEqualTo(IDLE);
    }
  }

  @Test
  void aConnectionThatThrowsIsStillHeard() {
    var given = new AtomicReference<HealthTracker.Reporter>();
    Connector.Connection throwing =
        new Connector.Connection() {
          @Override
          public void connect() {
            throw new IllegalStateException("cannot connect");
          }

          @Override
          public void close() {
            throw new IllegalStateException("cannot close");
          }
        };
    start(
        Connections.builder(
            (server, reporter) -> {
              given.set(reporter);
              return throwing;
            }),
        "a");
    assertThat(balancer.stats().row("a").reason()).endsWith("cannot connect");
    given.get().report(READY, "");
    assertThat(balancer.state()).isEqualTo(READY);
    HealthTracker.Reporter first = given.get();
    balancer.update(List.of(server("elsewhere").withId("a")));
    assertThat(given.get()).as("opened although close threw").isNotSameAs(first);
  }
}
