package io.fairlead.sticky;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.entry;

import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.StickyIndexContract;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MemoryStickyIndexTest extends StickyIndexContract {
  final FakeTime time = new FakeTime();
  final MemoryStickyIndex.Builder builder = MemoryStickyIndex.builder().time(time).seed(1);

  @BeforeEach
  void leaveTheOrigin() {
    time.advance(Duration.ofDays(1));
  }

  @Override
  protected StickyIndex newIndex() {
    return builder.build();
  }

  @Override
  protected StickyIndex newIndex(Duration idleTime) {
    return builder.idleTime(idleTime).build();
  }

  @Override
  protected void advance(Duration duration) {
    time.advance(duration);
  }

  static void fill(StickyIndex index, String prefix, int count) {
    IntStream.range(0, count).forEach(i -> index.claim(prefix + i, "a"));
  }

  @ParameterizedTest
  @CsvSource({"PT10S, PT0.1S", "PT1H, PT1S"})
  void expiresNeverEarlyAndOnlyALittleLate(Duration idleTime, Duration slack) {
    StickyIndex index = newIndex(idleTime);
    fill(index, "k", 3);
    advance(slack);
    index.get("k0");
    index.get("k1");
    advance(Duration.ofNanos(1));
    index.get("k2");
    advance(idleTime.minusNanos(2));
    assertThat(index.get("k0")).isEqualTo("a");
    advance(Duration.ofNanos(1));
    assertThat(index.get("k1")).isNull();
    assertThat(index.get("k2")).isEqualTo("a");
  }

  @Test
  void keepsEveryPinAsItGrowsAndShrinksUnderThreads() {
    MemoryStickyIndex index = builder.build();
    fill(index, "kept", 10);
    IntStream.range(0, 4)
        .parallel()
        .forEach(
            thread -> {
              for (int wave = 0; wave < 10; wave++) {
                fill(index, thread + "-", 2000);
                for (int i = 0; i < 2000; i++) {
                  assertThat(index.clear(thread + "-" + i)).isTrue();
                  assertThat(index.get("kept" + i % 10)).isEqualTo("a");
                }
              }
            });
    assertThat(index.size()).isEqualTo(10);
  }

  @Test
  void evictsLongIdlePinsEvenIfTheClockStandsStill() {
    MemoryStickyIndex index = builder.maxKeys(1000).build();
    fill(index, "hot", 100);
    for (int i = 0; i < 20_000; i++) {
      index.claim("cold" + i, "a");
      assertThat(index.get("hot" + i % 100)).isEqualTo("a");
      assertThat(index.get("cold" + Math.max(0, i - 100))).isEqualTo("a");
    }
    assertThat(index.counters()).containsOnly(entry("pins", 1000L), entry("evictions", 19_100L));
    assertThat(index).hasToString("MemoryStickyIndex[1000 of 1000 pins]");
  }

  @Test
  void neverEvictsThePinJustClaimed() {
    MemoryStickyIndex index = builder.maxKeys(1).build();
    for (int i = 0; i < 50; i++) {
      index.claim("k" + i, "a");
      assertThat(index.get("k" + i)).isEqualTo("a");
    }
    assertThat(index.size()).isOne();
  }

  @Test
  void warnsOfEvictionsOnceAMinute() {
    var log = new ByteArrayOutputStream();
    var original = System.err;
    System.setErr(new PrintStream(log, true, UTF_8));
    try {
      fill(MemoryStickyIndex.cacheOf(1), "quiet", 5);
      StickyIndex index = builder.maxKeys(77).build();
      fill(index, "k", 80);
      advance(Duration.ofSeconds(59));
      index.claim("early", "a");
      advance(Duration.ofSeconds(1));
      index.claim("due", "a");
    } finally {
      System.setErr(original);
    }
    assertThat(log.toString(UTF_8).lines().filter(line -> line.contains("maxKeys is 77")))
        .satisfiesExactly(
            first -> assertThat(first).contains("WARN", "evicted 1 "),
            second -> assertThat(second).contains("evicted 5 "));
  }

  @Test
  void refusesNewKeysWhenFullUntilThereIsRoom() {
    MemoryStickyIndex index =
        builder.maxKeys(500).refuseWhenFull().idleTime(Duration.ofHours(1)).build();
    fill(index, "k", 500);
    assertThatExceptionOfType(StoreException.class)
        .isThrownBy(() -> index.claim("new", "a"))
        .withMessageContaining("maxKeys is 500");
    assertThat(index.claim("k0", "b")).isEqualTo("a");
    assertThat(index.move("k0", "a", "b")).isEqualTo("b");
    index.clear("k1");
    assertThat(index.claim("new", "a")).isEqualTo("a");
    advance(Duration.ofHours(2));
    assertThat(index.claim("newer", "a")).isEqualTo("a");
    assertThat(index.counters()).containsOnly(entry("pins", 1L), entry("evictions", 0L));
  }

  @Test
  void expiredPinsMakeRoomWithoutCountingAsEvictions() {
    MemoryStickyIndex index = builder.maxKeys(1000).idleTime(Duration.ofHours(1)).build();
    fill(index, "old", 1000);
    advance(Duration.ofHours(2));
    fill(index, "new", 600);
    assertThat(index.counters()).containsOnly(entry("pins", 600L), entry("evictions", 0L));
    advance(Duration.ofHours(1).plusSeconds(1));
    index.cleanUp();
    assertThat(index.size()).isZero();
  }

  @Test
  void clearsThePinsOfChosenServers() {
    MemoryStickyIndex index = builder.build();
    fill(index, "k", 1000);
    index.claim("kept", "b");
    assertThat(index.sweep("a"::equals)).isEqualTo(1000);
    assertThat(index.get("kept")).isEqualTo("b");
    assertThat(index.size()).isOne();
  }

  @Test
  void refusesBadSettings() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> builder.maxKeys(0))
        .withMessageContaining("maxKeys must be from 1");
    assertThatIllegalArgumentException().isThrownBy(() -> builder.idleTime(Duration.ZERO));
  }
}
