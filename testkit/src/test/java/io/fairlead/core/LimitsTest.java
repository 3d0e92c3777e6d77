package io.fairlead.core;

import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Policy;
import io.fairlead.Request;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class LimitsTest extends BalancerFixture {
  private static final Request EXEMPT = Request.any().exemptFromLimits();

  @Test
  void theTotalLimitRefusesAtOnceButNotAnExemptRequest() {
    Balancer<Endpoint> balancer = start(Balancer.builder(IN_ORDER).maxInFlight(2), "a", "b");
    Lease<Endpoint> first = balancer.acquire();
    balancer.acquire();

    assertRefused(balancer::acquire, Reason.OVERLOADED, "(maxInFlight is 2)");
    assertRefused(() -> balancer.track(server("a")), Reason.OVERLOADED, "maxInFlight");
    assertThat(balancer.tryAcquire(Request.any())).isNull();
    assertThat(errorOf(balancer.acquireAsync(Request.any().waitingForReady(), SECOND)))
        .hasMessageContaining("maxInFlight");
    Lease<Endpoint> exempt = balancer.acquire(EXEMPT);
    first.cancel();
    assertThat(balancer.tryAcquire(Request.any())).isNull();
    exempt.success();
    assertThat(balancer.tryAcquire(Request.any())).isNotNull();
    assertThat(balancer.stats().inFlight()).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFullServerIsPassedOverEvenByAPickerThatIgnoresExclusions(boolean deaf) {
    Policy policy = deaf ? (pool, previous) -> request -> pool.available().get(0) : FIRST;
    Balancer<Endpoint> balancer =
        start(Balancer.builder(policy).maxInFlightPerServer(2).maxInFlight(7), "a", "b", "c");
    assertThat(Stream.generate(balancer::acquire).limit(6).map(lease -> lease.server().id()))
        .containsExactly("a", "a", "b", "b", "c", "c");
    assertRefused(balancer::acquire, Reason.OVERLOADED, "maxInFlightPerServer is 2");
    assertThat(balancer.acquire(EXEMPT).server().id()).isEqualTo("a");
  }

  @Test
  void aPickPassesOverAFullServerUnlessItIsPreferredOrAllAre() {
    Balancer<Endpoint> balancer = start(Balancer.builder(FIRST).maxInFlightPerServer(1), "a", "b");
    assertThat(balancer.pick().id()).isEqualTo("a");
    balancer.acquire();
    assertThat(balancer.pick().id()).isEqualTo("b");
    assertThat(balancer.pick(Request.any().preferring("a")).id()).isEqualTo("a");
    assertThat(balancer.acquire(Request.any().preferring("a")).server().id()).isEqualTo("b");
    assertRefused(
        () -> balancer.track(balancer.pick()), Reason.OVERLOADED, "(maxInFlightPerServer is 1)");
  }

  @Test
  void limitsHoldExactlyUnderRaces() {
    for (int total : new int[] {50, 1000}) {
      Balancer<Endpoint> balancer =
          start(
              Balancer.builder(IN_ORDER).maxInFlight(total).maxInFlightPerServer(20),
              "a",
              "b",
              "c");
      inParallel(
          4,
          thread -> {
            for (int i = 0; i < 3000; i++) {
              Lease<Endpoint> lease = balancer.tryAcquire(Request.any());
              if (lease != null && i % 100 != 0) {
                lease.success();
              }
            }
          });
      while (balancer.tryAcquire(Request.any()) != null) {
        assertThat(balancer.stats().inFlight()).isLessThanOrEqualTo(60);
      }
      assertThat(balancer.stats().inFlight()).isEqualTo(Math.min(total, 60));
      assertThat(balancer.stats().rows()).allMatch(row -> row.inFlight() <= 20);
    }
  }
}
