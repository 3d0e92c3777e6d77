package io.fairlead;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.support.ControlQueue;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class RebuildPacerTest extends PartsFixture {
  private final RebuildPacer pacer = new RebuildPacer(time, new ControlQueue(() -> {}), () -> {});

  private static MemberHealth health(String name) {
    ConnectivityState state =
        switch (name) {
          case "ready", "draining" -> ConnectivityState.READY;
          case "connecting" -> ConnectivityState.CONNECTING;
          case "idle" -> ConnectivityState.IDLE;
          default -> ConnectivityState.TRANSIENT_FAILURE;
        };
    boolean reachable = state == ConnectivityState.READY || name.equals("ejected");
    return new MemberHealth(state, "", "", reachable, name.equals("draining"), false);
  }

  private boolean isUrgent(int healthy, int onTheWay) {
    return pacer.isUrgent(
        new PoolAvailability(
            List.of(), ConnectivityState.READY, healthy, 0, null, onTheWay, false));
  }

  @ParameterizedTest
  @CsvSource({
    "ready, ejected, true, false",
    "ready, connecting, true, false",
    "connecting, down, true, false",
    "idle, connecting, false, false",
    "ejected, down, false, false",
    "ejected, ready, false, true",
    "down, ejected, false, true",
    "draining, ready, false, true",
    "draining, draining, false, false",
    "ready, ready, false, false"
  })
  void aChangeIsALossAGainOrNeither(String before, String after, boolean loss, boolean gain) {
    pacer.onChange(health(before), health(after));
    assertThat(isUrgent(1, 0)).isEqualTo(loss);
    assertThat(pacer.hasGains()).isEqualTo(gain);
  }

  @Test
  void losingAllOfTheBestServersIsUrgent() {
    times(3, () -> pacer.onChange(health("ready"), health("down")));
    assertThat(List.of(isUrgent(3, 9), isUrgent(0, 3))).containsOnly(true);
    assertThat(List.of(isUrgent(4, 0), isUrgent(0, 4), isUrgent(0, 0))).containsOnly(false);
    pacer.onBuildStarted();
    assertThat(isUrgent(3, 0)).isFalse();
  }

  @Test
  void gainingOverEightTimesTheHealthyServersIsUrgent() {
    times(16, () -> pacer.onChange(health("down"), health("ready")));
    assertThat(isUrgent(2, 0)).isFalse();
    pacer.onChange(health("down"), health("ready"));
    assertThat(isUrgent(2, 0)).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"100, 0, 50", "2000, 0, 200", "50000, 0, 1000", "100, 500, 2000"})
  void theWaitGrowsWithThePoolAndTheLastBuild(int members, long buildMillis, long waitMillis) {
    pacer.onBuildEnded(buildMillis * MILLIS);
    pacer.gather(members);
    assertThat(time.delays).containsExactly(ofMillis(waitMillis));
    assertThat(pacer.isGathering()).isTrue();
    pacer.onBuildStarted();
    assertThat(pacer.isGathering()).isFalse();
  }

  @Test
  void fourWaitsInARowMayBeCutShortAndThenOneAPeriod() {
    assertThat(IntStream.range(0, 9).filter(i -> pacer.gather(100))).containsExactly(0, 1, 2, 3);
    time.pass(49);
    assertThat(pacer.gather(100)).isFalse();
    time.pass(1);
    assertThat(IntStream.range(0, 9).filter(i -> pacer.gather(100))).containsExactly(0);
  }

  @Test
  void requestsMergeUntilOneIsServed() {
    times(3, pacer::rebuildSoon);
    assertThat(time.offloaded).hasSize(1);
    pacer.onRequestServed();
    pacer.rebuildSoon();
    assertThat(time.offloaded).hasSize(2);
  }
}
