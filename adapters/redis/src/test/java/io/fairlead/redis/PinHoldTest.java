package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class PinHoldTest {
  private final FakeTime time = new FakeTime();
  private final List<Long> renewedAt = new ArrayList<>();
  private final PinHold hold =
      new PinHold(
          time, Duration.ofSeconds(30), () -> renewedAt.add(time.nanoTime() / 1_000_000_000));

  @Test
  void aLongCallRenewsItsPinUntilItEnds() {
    time.advance(Duration.ofSeconds(35));
    hold.run();
    time.advance(Duration.ofMinutes(1));

    assertThat(renewedAt).containsExactly(10L, 20L, 30L, 35L);
  }

  @Test
  void aShortCallCostsNoCommand() {
    time.advance(Duration.ofMillis(100));
    hold.run();

    assertThat(renewedAt).isEmpty();
    assertThat(time.pendingTimers()).isZero();
  }
}
