package io.fairlead.sticky;

import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Where pins go when their server can take no more. */
final class PinSpreadTest {
  private final Fleet fleet = new Fleet();
  private final StickyRouter<Endpoint> router =
      StickyRouter.of(fleet.balancer, MemoryStickyIndex.ofDefaults());

  @Test
  void aDeadServersKeysAreSharedEvenly() {
    fleet.list("a", "b", "c", "d");
    assertThat(keysByServer("key")).isEqualTo(Map.of("a", 30L, "b", 30L, "c", 30L, "d", 30L));
    fleet.set(ConnectivityState.TRANSIENT_FAILURE, "b");
    assertThat(keysByServer("key")).isEqualTo(Map.of("a", 40L, "c", 40L, "d", 40L));
  }

  @Test
  void weightZeroKeepsItsKeysAndGetsNoNewOnes() {
    fleet.list("a");
    assertThat(keysByServer("old")).containsOnlyKeys("a");
    fleet.balancer.update(List.of(server("a").withWeight(0)));
    assertThat(keysByServer("old")).containsOnlyKeys("a");
    assertThatThrownBy(() -> keysByServer("new"))
        .isInstanceOf(NoServerException.class)
        .hasMessageContaining("weight 0");
  }

  private Map<String, Long> keysByServer(String prefix) {
    return IntStream.range(0, 120)
        .mapToObj(i -> router.pick(Request.of(prefix + i)))
        .collect(Collectors.groupingBy(Endpoint::id, Collectors.counting()));
  }
}
