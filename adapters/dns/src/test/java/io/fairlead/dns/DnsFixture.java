package io.fairlead.dns;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;

/** A balancer on fake time, under which a look-up runs within the call that moves the clock. */
abstract class DnsFixture {
  /** Longer than any pause of a busy machine. */
  static final Duration PATIENT = Duration.ofSeconds(60);

  final FakeTime time = new FakeTime();
  final Balancer<Endpoint> balancer =
      Balancer.builder(Policies.priority(Policies.random())).time(time).build();

  @AfterEach
  void leaksNoTimer() {
    balancer.close();
    assertThat(time.pendingTimers()).isZero();
  }

  void pass(int seconds) {
    time.advance(Duration.ofSeconds(seconds));
  }

  /** Returns each server's id, priority and weight. */
  List<String> servers() {
    return balancer.stats().rows().stream()
        .map(row -> row.id() + " " + row.server().priority() + " " + row.server().weight())
        .sorted()
        .toList();
  }

  String error() {
    return balancer.stats().error().map(Throwable::getMessage).orElse("");
  }
}
