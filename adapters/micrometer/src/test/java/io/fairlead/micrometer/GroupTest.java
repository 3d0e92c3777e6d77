package io.fairlead.micrometer;

import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.Aggregators;
import io.fairlead.picker.group.BalancerGroup;
import java.util.Map;
import org.junit.jupiter.api.Test;

class GroupTest extends MetricsFixture {

  @Test
  void aRemovedServerLosesItsMetersWhileAnotherChildAwaitsItsList() {
    try (BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("x", 1, "y", 1))).time(time).build()) {
      group.add("x", Balancer.builder(Policies.roundRobin()), servers("a", "b"));
      group.add("y", Balancer.builder(Policies.roundRobin()));
      group.start();
      bindPerServer(group);

      group.update("x", servers("b"));
      assertThat(taggedServers()).containsExactly("b");
    }
  }

  @Test
  void aGroupsServerKeepsItsMetersWhileAnyChildListsIt() {
    try (BalancerGroup<Endpoint> group =
        BalancerGroup.builder(Aggregators.weighted(Map.of("x", 1, "y", 1))).time(time).build()) {
      group.add("x", Balancer.builder(Policies.roundRobin()));
      group.add("y", Balancer.builder(Policies.roundRobin()));
      group.update("x", servers("shared", "a"));
      group.start();
      bindPerServer(group);
      group.update("y", servers("shared", "b"));
      assertThat(taggedServers()).containsExactlyInAnyOrder("shared", "a", "b");
      for (int i = 0; i < 20; i++) {
        group.acquire().success();
      }

      group.remove("x");
      assertThat(taggedServers()).containsExactlyInAnyOrder("shared", "b");
      assertThat(read("calls", "outcome", "success")).isEqualTo(20);
      group.stop();
      assertThat(taggedServers()).isEmpty();
      group.start();
      assertThat(taggedServers()).containsExactlyInAnyOrder("shared", "b");
    }
    assertThat(registry.getMeters()).isEmpty();
  }
}
