package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Request;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class BlameTest extends EveryClient {
  private static final String URL = "http://orders/";

  private final WireServer a = closing(new WireServer("a"));
  private final WireServer b = closing(new WireServer("b"));

  @BeforeEach
  void ejectOutliers() {
    route(
        Balancer.builder(Policies.roundRobin()).health(Outliers.ofDefaults()).time(time),
        a.endpoint(),
        b.endpoint());
  }

  private void callTimes(int calls) throws Exception {
    for (int i = 0; i < calls; i++) {
      caller().get(URL);
    }
    awaitIdle();
  }

  @Test
  void aBusyServerIsNotEjected() throws Exception {
    a.answering(429, "Retry-After: 1");
    callTimes(5);
    a.answering(429);
    callTimes(1);
    a.answering(503, "Retry-After: soon");
    callTimes(5);
    assertThat(router.stats().row("a").overloads()).isEqualTo(11);
    assertThat(router.stateOf("a")).isEqualTo(ConnectivityState.READY);

    a.answering(503);
    callTimes(5);
    assertThat(router.stats().row("a").overloads()).isEqualTo(11);
    assertThat(router.stateOf("a")).isEqualTo(ConnectivityState.TRANSIENT_FAILURE);
  }

  @Test
  void aServerRestsUntilTheDateThatItAsksFor() throws Exception {
    a.answering(503, "Retry-After: Tue, 01 Jan 2030 00:00:05 GMT");
    callTimes(1);
    routing = Request.any();
    time.advance(Duration.ofSeconds(4));
    callTimes(4);
    assertThat(a.seen).hasSize(1);
    time.advance(Duration.ofSeconds(1));
    callTimes(2);
    assertThat(a.seen).hasSize(2);
  }

  @Test
  void aRequestThatIsNotSupportedIsNoFailure() throws Exception {
    a.answering(501);
    callTimes(5);
    assertEnded(5, 0, 0);
  }

  @Test
  void aQuickRefusalTeachesNoLatency() throws Exception {
    for (int status : new int[] {400, 404, 200}) {
      a.answering(
          request -> {
            time.advance(Duration.ofMillis(status == 200 ? 120 : 20));
            return WireServer.answer(status, "a");
          });
      callTimes(1);
    }
    assertEnded(3, 0, 0);
    assertThat(router.stats().row("a").latency()).isEqualTo(Duration.ofMillis(120));
  }

  @Test
  void theClientsOwnCodeBlamesNoServer() throws Exception {
    laterHook =
        () -> {
          throw new IOException("no token");
        };
    assertThatThrownBy(() -> caller().get(URL)).hasStackTraceContaining("no token");
    laterHook =
        () -> {
          throw new IllegalStateException("a bug");
        };
    assertThatThrownBy(() -> caller().get(URL)).hasStackTraceContaining("a bug");
    assertEnded(0, 0, 2);
  }

  @Test
  void aRuleThatThrowsLeaksNothing() throws Exception {
    statuses =
        statuses.failureIf(
            status -> {
              throw new IllegalStateException("my rule");
            });
    assertThatThrownBy(() -> caller().get(URL)).hasStackTraceContaining("my rule");
    assertEnded(0, 0, 1);
  }
}
