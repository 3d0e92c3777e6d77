package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

final class BackoffTest {
  private static final Duration SECOND = Duration.ofSeconds(1);
  private static final Backoff RECONNECT = Backoff.exponential(SECOND, 1.6, Duration.ofMinutes(2));

  @Test
  void growsToItsCap() {
    assertThat(
            IntStream.of(1, 2, 3, 12, Integer.MAX_VALUE)
                .mapToObj(n -> RECONNECT.withJitter(0).delay(n, () -> 0).toMillis()))
        .containsExactly(1000L, 1600L, 2560L, 120_000L, 120_000L);
    assertThat(Backoff.none().delay(5, () -> 0)).isZero();
  }

  @Test
  void jittersAfterTheCap() {
    assertThat(RECONNECT.delay(50, () -> 0)).hasSeconds(96);
    assertThat(RECONNECT.delay(50, () -> -1)).hasSeconds(144);
  }

  @Test
  void isAValue() {
    assertThat(RECONNECT)
        .isEqualTo(RECONNECT.withJitter(0.2))
        .hasSameHashCodeAs(RECONNECT.withJitter(0.2))
        .isNotIn(
            RECONNECT.withJitter(0.1),
            Backoff.exponential(SECOND, 2, Duration.ofMinutes(2)),
            Backoff.exponential(SECOND, 1.6, SECOND),
            Backoff.exponential(Duration.ofMillis(1), 1.6, Duration.ofMinutes(2)))
        .hasToString("Backoff[PT1S times 1.6 to PT2M, jitter 0.2]");
  }

  @Test
  void refusesBadValues() {
    assertThatThrownBy(() -> Backoff.exponential(SECOND, 0.5, SECOND))
        .hasMessageContaining("multiplier");
    assertThatThrownBy(() -> Backoff.exponential(SECOND, 2, Duration.ofMillis(1)))
        .hasMessageContaining("max must be at least PT1S");
    assertThatThrownBy(() -> RECONNECT.withJitter(2)).hasMessageContaining("jitter");
  }
}
