package io.fairlead.picker.group;

import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.PickAssert;
import io.fairlead.testkit.RecordingListener;
import io.fairlead.testkit.TestPolicies;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;

/** A fake clock, fake connections and a recording listener, which no test may leak from. */
abstract class GroupFixture {
  static final Duration RETENTION = Duration.ofMinutes(15);
  static final Duration TICK = Duration.ofNanos(1);
  static final Duration LONG_WAIT = Duration.ofHours(1);

  final FakeTime time = new FakeTime();
  final FakeConnector connector = FakeConnector.manual();
  final RecordingListener heard = new RecordingListener();
  BalancerGroup<Endpoint> group;

  /** Holds one connection to each server. An advisory one leaves a failed server suspected. */
  record Connected(Connector connector, boolean lazy, boolean isAdvisory) implements HealthTracker {
    @Override
    public Watch watch(Server server, Reporter reporter) {
      Connector.Connection connection = connector.open(server, reporter);
      if (lazy) {
        reporter.report(ConnectivityState.IDLE, "");
      } else {
        connection.connect();
      }
      return new Watch() {
        @Override
        public void connect() {
          connection.connect();
        }

        @Override
        public Object connection() {
          return connection;
        }

        @Override
        public void close() {
          connection.close();
        }
      };
    }
  }

  @AfterEach
  void leaksNothing() {
    if (group != null) {
      group.close();
    }
    assertThat(connector.openConnections()).isEmpty();
    assertThat(time.pendingTimers()).isZero();
  }

  BalancerGroup.Builder builder(Aggregator aggregator) {
    return BalancerGroup.builder(aggregator).time(time).seed(1).listener(heard);
  }

  void start(Aggregator aggregator) {
    start(builder(aggregator));
  }

  void start(BalancerGroup.Builder builder) {
    group = builder.build();
    group.start();
  }

  static Aggregator weights(int a, int b) {
    return Aggregators.weighted(Map.of("a", a, "b", b), TestPolicies.deterministicWrr());
  }

  static Aggregator order(String... ids) {
    return Aggregators.priority(List.of(ids));
  }

  static Balancer.Builder plain() {
    return Balancer.builder(Policies.roundRobin());
  }

  Balancer.Builder connected() {
    return plain().health(new Connected(connector, false, false));
  }

  Balancer.Builder lazy() {
    return plain().health(new Connected(connector, true, false));
  }

  Balancer.Builder failingOpen() {
    return plain().health(new Connected(connector, false, true));
  }

  /** Adds a child whose connections the test drives. */
  void add(String id, String... serverIds) {
    group.add(id, connected());
    group.update(id, servers(serverIds));
  }

  void ready(String... ids) {
    Stream.of(ids).forEach(id -> connector.connection(id).ready());
  }

  void fail(String... ids) {
    Stream.of(ids).forEach(id -> connector.connection(id).fail("refused"));
  }

  List<String> open() {
    return connector.openConnections().stream().map(open -> open.server().id()).toList();
  }

  PickAssert<String> picks() {
    return PickAssert.assertThatPicks(group);
  }

  NoServerException refusal(Request request) {
    assertThat(group.tryAcquire(request)).isNull();
    return (NoServerException) catchThrowable(() -> group.acquire(request));
  }

  long counter(String name) {
    return group.stats().counters().get(name);
  }
}
