package io.fairlead.testkit.sim;

import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Outcome;
import io.fairlead.Policy;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.PolicyContract;
import io.fairlead.testkit.TestServers;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;

class BaselinesTest {
  private final FakeTime time = new FakeTime();

  @Test
  void leastRequestNeverPicksTheBusiestOfThree() {
    Balancer<Endpoint> balancer = balancer(Baselines.leastRequest(), 3);
    Stream.of("s1", "s2", "s2").forEach(id -> balancer.track(TestServers.server(id)));
    assertThatPicks(() -> balancer.pick().id()).hasShares(Map.of("s0", 2, "s1", 1));
  }

  @Test
  void peakEwmaJumpsUpAndDecaysOverTenSeconds() {
    var meter = new PeakEwmaModel();
    assertThat(meter.cost(0, 0)).isZero();
    assertThat(meter.cost(1, 0)).isGreaterThan(1e14);
    meter.onCallEnded(Outcome.SUCCESS, 100, 0);
    meter.onCallEnded(Outcome.FAILURE, 1000, 0);
    meter.onCallEnded(Outcome.SUCCESS, 100, 0);
    assertThat(meter.cost(2, 0)).isEqualTo(3000);
    assertThat(meter.cost(0, ofSeconds(10).toNanos())).isCloseTo(1000 / Math.E, within(1e-6));
  }

  @Test
  void balancedCountsAFailureAsTenCallsThatHalveInThirtySeconds() {
    Balancer<Endpoint> balancer = balancer(Baselines.balanced(), 2);
    balancer.track(TestServers.server("s0")).failure();
    IntStream.range(0, 5).forEach(i -> balancer.track(TestServers.server("s1")));
    time.advance(ofSeconds(25));
    assertThat(Stream.generate(() -> balancer.pick().id()).limit(50)).containsOnly("s1");
    time.advance(ofSeconds(5));
    assertThatPicks(() -> balancer.pick().id()).hasShares(Map.of("s0", 1, "s1", 1));
  }

  private Balancer<Endpoint> balancer(Policy policy, int servers) {
    Balancer<Endpoint> balancer = Balancer.builder(policy).time(time).seed(1).build();
    balancer.update(TestServers.servers(servers));
    return balancer;
  }

  private abstract static class Contract extends PolicyContract {
    private final Policy policy;

    Contract(Policy policy) {
      this.policy = policy;
    }

    @Override
    protected Policy policy() {
      return policy;
    }

    @Override
    protected boolean followsWeights() {
      return !policy.equals(Baselines.balanced());
    }
  }

  @Nested
  class RoundRobin extends Contract {
    RoundRobin() {
      super(Baselines.roundRobin());
    }
  }

  @Nested
  class LeastRequest extends Contract {
    LeastRequest() {
      super(Baselines.leastRequest());
    }
  }

  @Nested
  class PeakEwma extends Contract {
    PeakEwma() {
      super(Baselines.peakEwma());
    }
  }

  @Nested
  class Balanced extends Contract {
    Balanced() {
      super(Baselines.balanced());
    }
  }
}
