package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import java.time.Duration;
import java.util.ArrayList;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a pin means for the calls that are open under it. */
class OpenCallsTest {
  private final Fleet fleet =
      new Fleet(
          builder -> builder.retry(Retry.builder().hedgeAfter(Duration.ofMillis(50)).build()));
  private final MemoryStickyIndex index =
      MemoryStickyIndex.builder().idleTime(Duration.ofMinutes(1)).time(fleet.time).build();
  private final Router<Endpoint> router =
      StickyRouter.builder().time(fleet.time).build(fleet.balancer, index);

  @Test
  void aPinIsNotIdleUntilItsCallHasEnded() {
    Lease<Endpoint> lease = router.acquire(Request.of("k"));

    fleet.time.advance(Duration.ofMinutes(5));
    assertThat(index.get("k")).isEqualTo(lease.server().id());
    lease.success();
    fleet.time.advance(Duration.ofMinutes(2));

    assertThat(index.get("k")).isNull();
  }

  @ParameterizedTest
  @CsvSource({"true, 1", "false, 2"})
  void onlyACallWithNoKeyIsHedged(boolean keyed, int attempts) {
    var tried = new ArrayList<Endpoint>();
    CompletableFuture<String> call =
        router.callAsync(
            keyed ? Request.of("k") : Request.any(),
            server -> {
              tried.add(server);
              return new CompletableFuture<String>();
            });

    fleet.time.advance(Duration.ofSeconds(1));

    assertThat(call).isNotDone();
    assertThat(tried).hasSize(attempts);
  }
}
