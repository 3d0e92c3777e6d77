package io.fairlead.health;

import static java.time.Duration.ZERO;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Backoff;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker.Connector;
import io.fairlead.testkit.FakeConnector;
import java.time.Duration;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** Recipes are values, and their builders refuse a bad value by name. */
class RecipesTest {
  private static final Connector CONNECTOR = FakeConnector.manual();
  private static final Endpoint TARGET = Endpoint.of("api.invalid:80");

  private static List<Object> oneOfEach() {
    return List.of(
        Outliers.ofDefaults(),
        Outliers.builder().consecutiveFailures(1).build(),
        Outliers.builder().interval(ofSeconds(1)).build(),
        Outliers.builder().failurePercent(1).build(),
        Outliers.builder().failureMinCalls(1).build(),
        Outliers.builder().successRateDeviations(1).build(),
        Outliers.builder().successRateMinServers(1).build(),
        Outliers.builder().successRateMinCalls(1).build(),
        Outliers.builder().baseEjectionTime(ofSeconds(1)).build(),
        Outliers.builder().maxEjectionTime(ofSeconds(99)).build(),
        Outliers.builder().maxEjectionPercent(1).build(),
        Probes.of(Probe.tcp()),
        Probes.of(Probe.http("/a")),
        Probes.of(Probe.http("/b")),
        Probes.builder(Probe.tcp()).interval(ofSeconds(1)).build(),
        Probes.builder(Probe.tcp()).jitter(1).build(),
        Probes.builder(Probe.tcp()).timeout(ofSeconds(1)).build(),
        Probes.builder(Probe.tcp()).rise(1).build(),
        Probes.builder(Probe.tcp()).fall(1).build(),
        Connections.of(CONNECTOR),
        Connections.builder(CONNECTOR).lazy().build(),
        Connections.builder(CONNECTOR).backoff(Backoff.none()).build(),
        Connections.builder(CONNECTOR).connectTimeout(ofSeconds(1)).build(),
        DnsSource.of("api.invalid:80"),
        DnsSource.of("api.invalid:81"),
        DnsSource.builder(TARGET).interval(ofSeconds(1)).build(),
        DnsSource.builder(TARGET).resolver(host -> List.of()).build(),
        Sources.fixed(List.of(TARGET)));
  }

  @Test
  void areEqualOnlyWhenEveryValueIs() {
    List<Object> these = oneOfEach();
    List<Object> those = oneOfEach();
    for (int i = 0; i < these.size(); i++) {
      assertThat(these.get(i)).hasSameHashCodeAs(those.get(i));
      for (int j = 0; j < those.size(); j++) {
        assertThat(these.get(i).equals(those.get(j))).as("%d equals %d", i, j).isEqualTo(i == j);
      }
    }
    assertThat(these.stream().map(Object::hashCode).distinct().count())
        .isGreaterThan(these.size() - 2);
  }

  @Test
  void refuseBadValuesByName() {
    refused("consecutiveFailures", () -> Outliers.builder().consecutiveFailures(-1));
    refused("interval", () -> Outliers.builder().interval(ZERO));
    refused("failurePercent", () -> Outliers.builder().failurePercent(101));
    refused("failureMinCalls", () -> Outliers.builder().failureMinCalls(0));
    refused("successRateDeviations", () -> Outliers.builder().successRateDeviations(Double.NaN));
    refused("successRateMinServers", () -> Outliers.builder().successRateMinServers(0));
    refused("successRateMinCalls", () -> Outliers.builder().successRateMinCalls(0));
    refused("baseEjectionTime", () -> Outliers.builder().baseEjectionTime(ZERO));
    refused("maxEjectionTime", () -> Outliers.builder().maxEjectionTime(ZERO));
    refused("maxEjectionPercent", () -> Outliers.builder().maxEjectionPercent(101));
    refused("interval", () -> Probes.builder(Probe.tcp()).interval(ZERO));
    refused("jitter", () -> Probes.builder(Probe.tcp()).jitter(1.1));
    refused("timeout", () -> Probes.builder(Probe.tcp()).timeout(ZERO));
    refused("rise", () -> Probes.builder(Probe.tcp()).rise(0));
    refused("fall", () -> Probes.builder(Probe.tcp()).fall(0));
    refused("path", () -> Probe.http("health"));
    refused("path", () -> Probe.http("/a b"));
    refused("path", () -> Probe.http("/a#b"));
    refused("connectTimeout", () -> Connections.builder(CONNECTOR).connectTimeout(ZERO));
    refused("deadAfter", () -> Heartbeats.builder().deadAfter(Duration.ofNanos(999_999)));
    refused("forgetAfter", () -> Heartbeats.builder().forgetAfter(ofSeconds(-1)));
    refused("interval", () -> Heartbeats.builder().interval(ZERO));
    refused("timeout", () -> Heartbeats.builder().timeout(ZERO));
    refused("interval", () -> DnsSource.builder(TARGET).interval(ZERO));
    refused("interval", () -> Sources.polling(() -> List.of(TARGET), ZERO));
  }

  @Test
  void neverShowAProbesQuery() {
    assertThat(Probes.of(Probe.http("/up?token=secret")).toString())
        .contains("/up?***")
        .doesNotContain("secret");
    assertThatThrownBy(() -> Probe.http("up?token=secret")).hasMessageNotContaining("secret");
  }

  private static void refused(String name, ThrowingCallable call) {
    assertThatIllegalArgumentException().isThrownBy(call).withMessageStartingWith(name + " must");
  }
}
