package io.fairlead.testkit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.Time;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

final class FakeTimeTest {
  private final FakeTime time = new FakeTime();
  private final List<String> ran = new ArrayList<>();

  @Test
  void runsDueTimersInOrderEachAtItsOwnMoment() {
    Instant start = time.now();
    after(5, "tie one");
    after(5, "tie two");
    after(3, "cancelled").cancel();
    after(11, "later");
    time.schedule(Duration.ofNanos(2), () -> after(8, "nested"));
    time.schedule(Duration.ofSeconds(Long.MAX_VALUE), () -> ran.add("never"));
    assertThat(ran).isEmpty();

    time.advance(Duration.ofNanos(10));
    assertThat(ran).containsExactly("tie one at 5", "tie two at 5", "nested at 10");
    assertThat(time.pendingTimers()).isEqualTo(2);
    assertThat(time.now()).isEqualTo(start.plusNanos(10));
    assertThatIllegalArgumentException().isThrownBy(() -> time.advance(Duration.ofNanos(-1)));
  }

  private Time.Timer after(int nanos, String name) {
    return time.schedule(Duration.ofNanos(nanos), () -> ran.add(name + " at " + time.nanoTime()));
  }
}
