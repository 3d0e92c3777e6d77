package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class StalledIndexTest {
  private final FakeTime time = new FakeTime();
  private final RemoteIndex index = new RemoteIndex();
  private final Balancer<Endpoint> balancer =
      Balancer.builder(TestPolicies.deterministicWrr()).time(time).build();
  private final Router<Endpoint> sticky = StickyRouter.builder().failOpen().build(balancer, index);

  StalledIndexTest() {
    balancer.update(TestServers.servers(5));
  }

  @Test
  void aCallThatWaitsLessThanTheIndexGoesToTheLastKnownServer() {
    Endpoint known = sticky.pick(Request.of("k"));
    index.link = new CompletableFuture<>();

    CompletableFuture<Lease<Endpoint>> waiting =
        sticky.acquireAsync(Request.of("k"), Duration.ofSeconds(1));
    CompletableFuture<Endpoint> timed =
        sticky.callAsync(
            Request.of("k").withTimeout(Duration.ofSeconds(1)), CompletableFuture::completedFuture);
    time.advance(Duration.ofMillis(500));

    assertThat(waiting.thenApply(Lease::server)).isCompletedWithValue(known);
    assertThat(timed).isCompletedWithValue(known);
  }

  @Test
  void aClaimThatTimesOutButIsStoredKeepsItsServer() {
    var stalled = new CompletableFuture<Void>();
    index.beforeWrite = () -> index.link = stalled;

    CompletableFuture<Lease<Endpoint>> lease =
        sticky.acquireAsync(Request.of("k"), Duration.ofSeconds(1));
    time.advance(Duration.ofMillis(500));
    stalled.complete(null);

    assertThat(lease.join().server().id()).isEqualTo(index.pins.get("k"));
    assertThat(balancer.stats().inFlight()).isEqualTo(1);
  }
}
