package io.fairlead.health;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.HealthTracker.Watch;
import io.fairlead.HeartbeatStore;
import io.fairlead.Outcome;
import io.fairlead.Server;
import io.fairlead.testkit.FakeConnection;
import io.fairlead.testkit.FakeConnector;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.HealthTrackerContract;
import io.fairlead.testkit.HeartbeatStoreContract;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;

class ContractsTest {

  @Nested
  class OfOutliers extends HealthTrackerContract {
    @Override
    protected HealthTracker tracker() {
      return Outliers.ofDefaults();
    }

    @Override
    protected void makeUnhealthy(Server server, Watch watch) {
      IntStream.range(0, 5).forEach(i -> watch.onCallEnded(Outcome.FAILURE, 1));
    }

    @Override
    protected void makeHealthy(Server server, Watch watch) {
      time().advance(Duration.ofMinutes(5));
    }
  }

  @Nested
  class OfProbes extends HealthTrackerContract {
    private final Set<String> ill = new HashSet<>();

    @Override
    protected HealthTracker tracker() {
      return Probes.of(server -> CompletableFuture.completedFuture(!ill.contains(server.id())));
    }

    @Override
    protected void makeUnhealthy(Server server, Watch watch) {
      ill.add(server.id());
      time().advance(Duration.ofSeconds(18));
    }

    @Override
    protected void makeHealthy(Server server, Watch watch) {
      ill.remove(server.id());
      time().advance(Duration.ofSeconds(12));
    }
  }

  @Nested
  class OfConnections extends HealthTrackerContract {
    @Override
    protected HealthTracker tracker() {
      // A shared FakeConnector would remember every server, which the contract forbids.
      return Connections.of((server, reporter) -> FakeConnector.manual().open(server, reporter));
    }

    @Override
    protected void makeUnhealthy(Server server, Watch watch) {
      ((FakeConnection) watch.connection()).fail("reset");
    }

    @Override
    protected void makeHealthy(Server server, Watch watch) {
      ((FakeConnection) watch.connection()).ready();
    }
  }

  @Nested
  class OfManualSwitch extends HealthTrackerContract {
    private final ManualSwitch manual = ManualSwitch.create();

    @Override
    protected HealthTracker tracker() {
      return manual;
    }

    @Override
    protected void makeUnhealthy(Server server, Watch watch) {
      manual.takeOut(server.id()).join();
    }

    @Override
    protected void makeHealthy(Server server, Watch watch) {
      manual.putBack(server.id());
    }
  }

  @Nested
  class OfHeartbeats extends HealthTrackerContract {
    private final Heartbeats<Server> registry = Heartbeats.builder().time(time()).build();

    @Override
    protected HealthTracker tracker() {
      return registry;
    }

    @Override
    protected void makeUnhealthy(Server server, Watch watch) {
      for (int i = 0; i < 10; i++) {
        time().advance(Duration.ofSeconds(30));
        servers().stream()
            .filter(other -> !other.equals(server))
            .forEach(other -> registry.beat(other).join());
      }
    }

    @Override
    protected void makeHealthy(Server server, Watch watch) {
      registry.beat(server).join();
    }
  }

  @Nested
  class OfTheMemoryStore extends HeartbeatStoreContract {
    private final FakeTime time = new FakeTime();
    private final HeartbeatStore<Endpoint> store = Heartbeats.memoryStore(time);

    @Override
    protected HeartbeatStore<Endpoint> newStore() {
      return store;
    }

    @Override
    protected void advance(Duration duration) {
      time.advance(duration);
    }

    @Test
    void refusesNewServersWhenFullUntilSomeExpire() {
      Endpoint template = TestServers.server("a");
      Duration minute = Duration.ofMinutes(1);
      for (int i = 0; i < 100_000; i++) {
        store.put(template.withId("s" + i), minute).join();
      }
      assertThatThrownBy(store.put(template, minute)::join)
          .hasMessageContaining("at most 100,000")
          .hasMessageContaining("\"a\"");
      assertThat(store.put(template.withId("s7"), minute)).isCompleted();
      time.advance(minute);
      assertThat(store.put(template, minute)).isCompleted();
    }
  }
}
