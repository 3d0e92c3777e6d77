package io.fairlead.examples.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.testkit.PolicyContract;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The inherited tests check what every policy owes; those here, what is this one's own. */
class FillFirstTest extends PolicyContract {
  @Override
  protected Policy policy() {
    return new FillFirst(2);
  }

  @Override
  protected boolean spreadsEvenly() {
    return false;
  }

  @Test
  void fillsEachServerToItsWeightedCapacityAndThenSharesTheExcess() {
    try (Balancer<Endpoint> balancer = Balancer.builder(policy()).build()) {
      balancer.update(List.of(server(1), server(0).withWeight(2)));
      List<Lease<Endpoint>> open = Stream.generate(balancer::acquire).limit(9).toList();
      assertThat(open)
          .extracting(lease -> lease.server().id())
          .containsExactly("s0", "s0", "s0", "s0", "s1", "s1", "s0", "s1", "s0");

      open.forEach(Lease::success);
      assertThat(balancer.pick().id()).isEqualTo("s0");
    }
  }

  @Test
  void isFoundByName() {
    PolicyRegistry registry = PolicyRegistry.ofDefaults();
    assertThat(registry.parse(Map.of("fill_first", Map.of("capacity", 2)))).isEqualTo(policy());
    assertThatIllegalArgumentException()
        .isThrownBy(() -> registry.parse(Map.of("fill_first", Map.of("capacity", 0))))
        .withMessageContainingAll("fill_first", "capacity", "at least 1");
  }
}
